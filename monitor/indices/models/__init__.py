"""The models behind the indices: arrays in, findings out."""
