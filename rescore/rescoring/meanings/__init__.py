"""Answers pooled over the list: meanings compete, not only hypotheses."""
