"""The engine, its alarms, and the live service around it."""
