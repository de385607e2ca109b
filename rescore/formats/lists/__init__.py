"""N-best lists, with a file for each format."""
