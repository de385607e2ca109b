"""N-gram language models: training, and scoring in compact arrays."""
