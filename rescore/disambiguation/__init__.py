"""Choosing among the k best parses of a sentence with weighted preference functions."""
