# Synthetic speech with open slots (Coucke et al. 2018; lists by Huang and Chen 2019).
# Paths are relative to --data.
train: {nbest: train/nbest.jsonl.gz, text: train/text, meaning: train/meaning}
dev: {nbest: dev/nbest.jsonl.gz, text: dev/text, meaning: dev/meaning}
