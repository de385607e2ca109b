# The ATIS dependency treebank of Kuzgun, Cesur and Yildiz (UD_English-Atis).
# Paths are relative to --data.
train: {trees: train.conllu}
dev: {trees: dev.conllu}
rerank: {paper_tables: true}
