"""Whole recordings: the engine at full speed, and the tables that come of it."""
