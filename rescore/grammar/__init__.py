"""The category-bigram grammar: its networks, four ways to train it, and its parser."""
