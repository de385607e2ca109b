"""Training, sweeping and evaluating, as `rescore run` does."""
