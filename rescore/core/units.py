"""The tokens that errors are counted in: words, characters, or whichever suits each script."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import Literal

from rescore.core.nbest import Words
from rescore.core.spacing import split_words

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


def join_words(words: Iterable[str], space: str = " ") -> str:
    """Words as text, with no space beside a character of a script that is written without them.

    >>> join_words(["打", "开", "home", "wifi"])
    '打开home wifi'
    """
    text = last = ""
    for word in filter(None, words):
        runs_on = is_unspaced(word[0]) or (bool(last) and is_unspaced(last[-1]))
        if last and (not runs_on or is_tag(last) or is_tag(word)):
            text += space
        text, last = text + word, word
    return text


def is_tag(word: str) -> bool:
    return len(word) > 2 and word[0] + word[-1] in ("<>", "[]")


def _characters(word: str) -> Sequence[str]:
    return (word,) if is_tag(word) else "".join(word.split())


@lru_cache(maxsize=1 << 14)
def _mixed(word: str) -> Sequence[str]:
    if word.isascii() or is_tag(word):
        return (word,)
    return tuple(split_words("".join(f" {c} " if is_unspaced(c) else c for c in word)))


@lru_cache(maxsize=1 << 16)
def is_unspaced(character: str) -> bool:
    """Whether the character is of a script that is written without spaces."""
    return unicodedata.name(character, "").startswith(_UNSPACED)
