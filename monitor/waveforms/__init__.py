"""Streaming stages with state. Each is handed one second of samples at a time."""
