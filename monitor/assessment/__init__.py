"""From indices to verdicts and alarms."""
