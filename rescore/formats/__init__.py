"""File layouts. Nothing outside this package knows how a file looks."""
