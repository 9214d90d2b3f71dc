"""The history that methods read."""
