"""Sweeps: what a system would answer at other values of N, of its weights and of its threshold."""
