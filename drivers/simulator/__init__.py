"""A seeded simulated patient. It shares no model code with the estimators that it tests."""
