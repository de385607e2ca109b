# Questions about getting round a city, with a written grammar. The speech is synthetic.
objective: meaning
grammar: {rules: city.gram}
train: {nbest: train/nbest.jsonl.gz, text: train/text, meaning: train/meaning}
dev: {nbest: dev/nbest.jsonl.gz, text: dev/text, meaning: dev/meaning}
test: {nbest: test/nbest.jsonl.gz, text: test/text, meaning: test/meaning}
