"""Learning a weight for each column of a score table."""
