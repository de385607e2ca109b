# LibriSpeech lists, each with its own phrases, after Le et al. (2021).
# Paths are relative to --data.
dev: {nbest: dev/nbest.jsonl.gz, text: dev/text}
