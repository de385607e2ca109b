"""Proposers of candidates that the recogniser did not offer, a file for each."""
