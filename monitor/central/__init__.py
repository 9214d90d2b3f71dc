"""The view of many monitors, from what they publish."""
