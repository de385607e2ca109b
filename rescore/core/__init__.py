"""Plain data and small algorithms, with no input or output."""
