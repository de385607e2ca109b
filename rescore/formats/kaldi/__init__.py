"""Kaldi's specifiers, tables and lattices."""
