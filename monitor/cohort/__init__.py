"""From the tidy table of many recordings to a paper's statistics."""
