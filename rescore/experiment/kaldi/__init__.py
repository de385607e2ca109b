"""Work on a Kaldi decode directory: rescoring its jobs, and scoring it."""
