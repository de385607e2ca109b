"""Files of trees, parses and attachment problems."""
