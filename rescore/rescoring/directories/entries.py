"""The entries of a class, indexed by letters and sound."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rescore.core.nbest import Words
from rescore.core.sounds import SoundIndex, letters
from rescore.core.table import Floats
from rescore.core.units import split_units
from rescore.rescoring.directories.alignment import ALPHABET, SPACE, encode

# The share of what was heard that an entry, or one word of it, is expected to account for.
SHARE_OF_ENTRY, SHARE_OF_WORD = 0.5, 0.1
# Added to each letter's count, so that a short directory makes no letter seem telling.
LETTER_SMOOTHING = 50
LONGEST_ENTRY = 200


class Entry(NamedTuple):
    """One way to say a value. `spelling` is in Latin letters, with a space between its tokens."""

    value: str
    tokens: Words
    spelling: str

    @classmethod
    def of(cls, value: str, phrase: Words) -> Entry:
        tokens = tokens_of(phrase)
        return cls(value, tokens, " ".join(filter(None, map(letters, tokens)))[:LONGEST_ENTRY])

    def reordered(self) -> str | None:
        """The spelling with the last word first, as names are often given, if it may be one."""
        if not 2 <= len(self.tokens) <= 3 or min(map(len, self.tokens)) == 1:
            return None
        first, _, last = self.spelling.rpartition(" ")
        return f"{last} {first}" if first else None


@lru_cache(1 << 14)
def tokens_of(words: Words) -> Words:
    """The words without case, and the characters of scripts that are written without spaces."""
    return split_units([word.casefold() for word in words], "mixed")


class Directory:
    """`phrases` has the phrases of each value. The index is built when it is first needed."""

    def __init__(self, phrases: Mapping[str, Sequence[Words]]) -> None:
        self.phrases = phrases
        self._entry = lru_cache(1 << 15)(lambda at: Entry.of(*self._said[at]))

    def __len__(self) -> int:
        return len(self.phrases)

    def entries_of(self, value: str) -> list[Entry]:
        """A value that is not listed is taken to be said as it is written."""
        phrases = self.phrases.get(value, [tuple(value.split("_"))])
        return [Entry.of(value, phrase) for phrase in phrases]

    def shortlist(self, texts: Sequence[str], limit: int) -> list[Entry]:
        """The `limit` entries that share most with each text, without repeats."""
        found = self._index.shortlist(texts, limit, SHARE_OF_ENTRY)
        return list(map(self._entry, np.unique(found[found >= 0]).tolist()))

    def words_within(self, texts: Sequence[str], limit: int) -> list[str]:
        """The `limit` words of the directory that each text comes nearest to holding."""
        words, index = self._words
        found = index.shortlist(texts, limit, SHARE_OF_WORD)
        return [words[at] for at in np.unique(found[found >= 0]).tolist()]

    @cached_property
    def vocabulary(self) -> Counter[str]:
        """How many entries have each token."""
        words = [word.casefold() for _, phrase in self._said for word in phrase]
        return Counter(split_units(words, "mixed"))

    @cached_property
    def frequencies(self) -> Floats:
        """The share of each letter of `ALPHABET`."""
        codes = np.frombuffer(encode("".join(self._index.letters)), np.uint8)
        counts = np.bincount(codes, minlength=len(ALPHABET)) + LETTER_SMOOTHING
        counts[SPACE] = LETTER_SMOOTHING
        return np.asarray(counts / counts.sum())

    @cached_property
    def _said(self) -> list[tuple[str, Words]]:
        return [(value, phrase) for value, said in self.phrases.items() for phrase in said]

    @cached_property
    def _words(self) -> tuple[list[str], SoundIndex]:
        words = [word for word in self.vocabulary if len(word) > 1]
        return words, SoundIndex(words)

    @cached_property
    def _index(self) -> SoundIndex:
        return SoundIndex([" ".join(phrase) for _, phrase in self._said])
