"""What the scorers of trees share: many trees as flat arrays, and counts over them."""
