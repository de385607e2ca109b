"""The tokens in which phrases and hypotheses are compared, and the way back to words."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

from rescore.core.nbest import Words
from rescore.core.units import is_tag, split_units


def tokens_of(words: Words, keep_case: bool = False) -> Words:
    """Words in small letters and without marks at their ends, or characters where a script is
    written without spaces.

    >>> tokens_of(("Fly", "to", "北京,", "(it's", "near)"))
    ('fly', 'to', '北', '京', "it's", 'near')
    """
    plain = "".join(words)
    if not (plain.isascii() and plain.isalnum()):
        words = tuple(token for token, _ in chain.from_iterable(map(_tokens_in, words)))
    return words if keep_case else tuple(map(str.lower, words))


def token_places(words: Words) -> Iterator[tuple[int, int]]:
    """Where each token starts and ends in the words when they are joined by spaces."""
    offset = 0
    for word in words:
        for token, start in _tokens_in(word):
            yield offset + start, offset + start + len(token)
        offset += len(word) + 1


@lru_cache(maxsize=1 << 16)
def _tokens_in(word: str) -> tuple[tuple[str, int], ...]:
    if is_tag(word):
        return ((word, 0),)
    marks = "".join(c for c in word if unicodedata.category(c).startswith("P"))
    found, offset = [], 0
    for piece in split_units([word], "mixed"):
        if token := piece.strip(marks):
            found.append((token, offset + piece.index(token)))
        offset += len(piece)
    return tuple(found)
