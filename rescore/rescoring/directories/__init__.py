"""Finds entries of large classes by letters and sound, and adds values to a trained model."""
