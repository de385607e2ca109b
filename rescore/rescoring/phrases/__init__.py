"""Finds where a listed phrase may have been said, and weighs the evidence for it."""
