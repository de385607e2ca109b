"""The compiled Earley parser behind `grammar.parser`."""
