"""Counts, measures and significance tests."""
