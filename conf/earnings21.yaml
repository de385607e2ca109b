# Six recognisers on the earnings calls of Del Rio et al. (2021).
# Paths are relative to --data.
train: {nbest: train/nbest.jsonl.gz, text: train/text}
dev: {nbest: dev/nbest.jsonl.gz, text: dev/text}
