"""Recordings of live runs: one SQLite file for each bed and case."""
