"""Grammars induced from transcripts, with meanings or without."""
