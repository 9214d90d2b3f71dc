"""Exports of a recording's signals and events."""
