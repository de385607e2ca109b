# Callers who say or spell a name (Spithourakis et al. 2022). There are no transcripts.
# Paths are relative to --data.
train: {nbest: train/nbest.jsonl.gz, meaning: train/meaning}
dev: {nbest: dev/nbest.jsonl.gz, meaning: dev/meaning}
classes: classes.yaml
