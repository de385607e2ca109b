"""The names of the columns that other parts look for."""

# These need no training. The rank is -ln(place in the list).
WORDS, RANK = "words", "rank"
# The parse's log probability per word and in all, and whether the hypothesis gives an answer.
PARSE, PARSE_TOTAL, ANSWERS = "parse", "parse_total", "answers"
UNKNOWN = "unknown_words"
RESERVED = (WORDS, RANK, PARSE, PARSE_TOTAL, ANSWERS)

# Scores of the words alone. Per word, they tell how familiar a sentence is.
OF_THE_WORDS = frozenset(
    {
        PARSE_TOTAL,
        "ngram",
        "class_ngram",
        "context_ngram",
        "context_parse",
        "collocation",
        "corrective",
    }
)
