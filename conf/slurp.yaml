# Requests to a home assistant, with open slots (Bastianelli et al. 2020).
# Paths are relative to --data.
train: {text: train/text, meaning: train/meaning}
dev: {nbest: dev/nbest.jsonl.gz, text: dev/text, meaning: dev/meaning}
