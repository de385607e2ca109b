"""The names of the columns that every score table of hypotheses may have."""

# The number of words, and -ln(place in the list).
WORDS, RANK = "words", "rank"
# The parse's log probability per word and in all, and whether the hypothesis gives an answer.
PARSE, PARSE_TOTAL, ANSWERS = "parse", "parse_total", "answers"
RESERVED = (WORDS, RANK, PARSE, PARSE_TOTAL, ANSWERS)
