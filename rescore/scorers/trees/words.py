"""Coarser views of words, so that what is learned of one word serves others."""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import groupby

from rescore.core.meaning import Classes
from rescore.core.nbest import Words


def abstract_words(words: Words, classes: Classes) -> list[str]:
    """One token a word, with `<class>` for each word of a class's phrase."""
    tokens = list(map(plain_word, words))
    if classes:
        for mention in reversed(list(classes.mentions(words))):
            for position in range(mention.start, mention.end):
                tokens[position] = f"<{mention.name}>"
    return tokens


@lru_cache(maxsize=1 << 16)
def plain_word(word: str) -> str:
    return re.sub(r"\d", "0", word.lower())


@lru_cache(maxsize=1 << 16)
def word_shape(word: str) -> str:
    """`Xx` for Boston, `x0` for b52, `0:0` for 10:30."""
    marks = (
        "X" if c.isupper() else "x" if c.isalpha() else "0" if c.isdigit() else c for c in word
    )
    return "".join(mark for mark, _ in groupby(marks))
