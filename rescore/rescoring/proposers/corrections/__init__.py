"""Edits that take an answer past the strings of its list. `proposer.py` has the steps in order."""
