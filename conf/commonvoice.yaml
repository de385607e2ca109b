# Several recognisers, Whisper among them, on Common Voice.
# Paths are relative to --data.
train: {nbest: train/nbest.jsonl.gz, text: train/text}
dev: {nbest: dev/nbest.jsonl.gz, text: dev/text}
