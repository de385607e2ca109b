"""Causal neural language models. The network needs the packages of the extra `neural`."""
