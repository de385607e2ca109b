# Restaurant calls of the second Dialog State Tracking Challenge.
# Paths are relative to --data, the folder that recipes/dstc2/run.sh converts the release into.
objective: meaning
train: {nbest: train/nbest.jsonl, text: train/text, meaning: train/meaning}
dev: {nbest: dev/nbest.jsonl, text: dev/text, meaning: dev/meaning}
classes: classes.yaml
sweep:
  n: {from: 1, to: 10}
  weights: {parse: {from: -2, to: 8, step: 0.25}}
  threshold: {from: -7, to: -1, step: 0.25}
