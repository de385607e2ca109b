# Prepositional phrase attachment on the quadruples of Ratnaparkhi, Reynar and Roukos (1994).
# Paths are relative to --data.
train: {attachments: train}
dev: {attachments: dev}
attachment: {paper_tables: true}
