"""Knowledge sources. Each adds columns to the score table."""
