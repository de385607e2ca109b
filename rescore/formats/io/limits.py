"""Sizes past which a file is taken to be damaged. All are far above real use."""

LINE_CHARACTERS = 64_000_000
# For the formats that cannot be streamed: YAML, grammars, and JSON that is one object.
DOCUMENT_CHARACTERS = 1_000_000_000
HYPOTHESES_IN_A_LIST = 100_000
SCORES_OF_A_HYPOTHESIS = 1_000
NESTING = 100
YAML_VALUES = 5_000_000
SLF_LINKS = 5_000_000
