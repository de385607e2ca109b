"""Applying a trained model to N-best lists: propose, score, decide."""
