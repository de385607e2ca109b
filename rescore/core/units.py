"""The tokens that errors are counted in: words, characters, or whichever suits each script."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import Literal

from rescore.core.nbest import Words

Units = Literal["words", "characters", "mixed"]

# Scripts that are written without spaces, as Unicode's character names begin.
_UNSPACED = (
    "CJK",
    "IDEOGRAPHIC",
    "HIRAGANA",
    "KATAKANA",
    "HALFWIDTH KATAKANA",
    "BOPOMOFO",
    "THAI",
    "LAO",
    "KHMER",
    "MYANMAR",
    "TIBETAN",
)


def split_units(words: Sequence[str], units: Units) -> Words:
    """Spaces never count. A tag such as `<unk>` or `[noise]` is one unit."""
    if units == "words":
        return tuple(words)
    return tuple(chain.from_iterable(map(_characters if units == "characters" else _mixed, words)))


def is_tag(word: str) -> bool:
    return len(word) > 2 and word[0] + word[-1] in ("<>", "[]")


def _characters(word: str) -> Sequence[str]:
    return (word,) if is_tag(word) else word


@lru_cache(maxsize=1 << 14)
def _mixed(word: str) -> Sequence[str]:
    if word.isascii() or is_tag(word):
        return (word,)
    return tuple("".join(f" {c} " if _is_unspaced(c) else c for c in word).split())


@lru_cache(maxsize=1 << 16)
def _is_unspaced(character: str) -> bool:
    return unicodedata.name(character, "").startswith(_UNSPACED)
