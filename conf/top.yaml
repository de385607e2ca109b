# The meaning trees of Gupta et al. (2018), without the unsupported intents.
# Paths are relative to --data.
train: {trees: train.trees}
dev: {trees: dev.trees}
rerank: {paper_tables: true}
