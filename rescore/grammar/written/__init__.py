"""A grammar from written rules. `compiler` shows the steps, and `training` the rounds."""

from rescore.grammar.written.training import grammar_from_rules

__all__ = ["grammar_from_rules"]
