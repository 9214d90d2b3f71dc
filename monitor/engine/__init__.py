"""The tick, the loop that feeds it, and its warm-up."""
