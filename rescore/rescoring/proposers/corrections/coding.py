"""Sentences with one character for each word, and numeric keys for their parts.

Slicing, comparing and aligning such strings is several times as fast as with tuples of words.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rescore.core.compiled import kernel
from rescore.core.nbest import Words
from rescore.core.sounds import letters
from rescore.core.table import Floats, Ints
from rescore.lm.vocabulary import END, MARKS, UNKNOWN, Encoded

Coded = str

_MARK_CODES = {mark: chr(code) for code, mark in enumerate(MARKS)}
_ENCODING = ("utf-32-le", "surrogatepass")
# Saved models hold keys, so these two and the functions that use them must never change.
_SEED, _ODD = 0x3C6EF372FE94F82B, 0x2545F4914F6CDD1D


class Codebook(dict[str, Coded]):
    """Gives each word a character: its number among the known words, or else the next free one.

    The known words are only read, so each request can have its own codebook at no cost.

    >>> codebook = Codebook()
    >>> coded = codebook.encode(("b", "c", "b"))
    >>> list(map(ord, coded)), codebook.decode(coded)
    ([3, 4, 3], ('b', 'c', 'b'))
    """

    def __init__(self, known: Codebook | None = None) -> None:
        self._known: Mapping[str, Coded] = known or _MARK_CODES
        self._known_words: Sequence[str] = known.words if known else MARKS
        self._new_words: list[str] = []
        self.spellings = _Spellings(self.word)

    @classmethod
    def of(cls, words: Sequence[str]) -> Codebook:
        """The codebook that has these `words`."""
        codebook = cls()
        codebook.encode(words)
        return codebook

    def __missing__(self, word: str) -> Coded:
        code = self._known.get(word) or _MARK_CODES.get(word)
        if code is None:
            code = chr(len(self._known_words) + len(self._new_words))
            self._new_words.append(word)
        self[word] = code
        return code

    @cached_property
    def words(self) -> list[str]:
        """Every word, in the order of the codes. Ask only when no more will be added."""
        return [*self._known_words, *self._new_words]

    def word(self, code: int) -> str:
        known = len(self._known_words)
        return self._known_words[code] if code < known else self._new_words[code - known]

    def encode(self, words: Sequence[str]) -> Coded:
        return "".join(map(self.__getitem__, words))

    def decode(self, coded: Coded) -> Words:
        return tuple(map(self.word, map(ord, coded)))

    def spell(self, sentences: Iterable[Coded]) -> list[str]:
        """Each sentence in Latin letters, with its words run together."""
        return [coded.translate(self.spellings) for coded in sentences]


class _Spellings(dict[int, str]):
    """A table for `str.translate` that is filled as it is used."""

    def __init__(self, word: Callable[[int], str]) -> None:
        self._word = word

    def __missing__(self, code: int) -> str:
        word = self._word(code)
        self[code] = spelling = letters(word) or word
        return spelling


class Sentences:
    """Coded sentences end to end in one array, with an end mark between them and at both ends.

    A place is an index into `codes`. Sentence `s` lies at `starts[s]:ends[s]`.
    """

    def __init__(self, sentences: Sequence[Coded]) -> None:
        text = chr(END).join(["", *sentences, ""]).encode(*_ENCODING)
        self.codes = np.frombuffer(text, "<i4").astype(np.int32)
        self.lengths = np.fromiter(map(len, sentences), np.int64, len(sentences))
        self.ends = np.cumsum(self.lengths + 1)
        self.starts = self.ends - self.lengths

    def keys(self, starts: Ints, ends: Ints) -> Ints:
        """A number for the words between each pair of places. Equal words get equal numbers."""
        return _span_keys(self.codes, starts, ends)

    def whole_keys(self) -> Ints:
        return self.keys(self.starts, self.ends)

    def spans(self, length: int) -> tuple[Ints, Ints]:
        """The sentence and the first place of every run of so many words."""
        return ranges(self.starts, self.ends - length + 1)

    def reduce(self, function: np.ufunc, values: Floats) -> Floats:
        """For each sentence, the sum or the least of its words' `values` and the end mark's.

        `values` are by code, and the first stands for every code past their end.
        """
        return np.asarray(function.reduceat(values[self.encoded(len(values)).ids], self.starts - 1))

    def encoded(self, known: int) -> Encoded:
        """The sentences as a language model of the first `known` codes takes them."""
        ids = np.where(self.codes[1:] < known, self.codes[1:], UNKNOWN).astype(np.int32)
        return Encoded(ids, np.concatenate(([0], self.ends)))


def pack(sentences: Sequence[Coded]) -> NDArray[np.int32]:
    """Coded sentences as one array to save: how many they are, their lengths, and their codes.

    >>> unpack(pack(["ab", "", "\\ud800\\udc00"])) == ["ab", "", "\\ud800\\udc00"]
    True
    """
    codes = np.frombuffer("".join(sentences).encode(*_ENCODING), "<i4")
    return np.concatenate(([len(sentences), *map(len, sentences)], codes), dtype=np.int32)


def unpack(packed: NDArray[np.int32]) -> list[Coded]:
    first = packed[0] + 1
    text = packed[first:].astype("<i4").tobytes().decode(*_ENCODING)
    return [text[start:end] for start, end in pairwise([0, *np.cumsum(packed[1:first]).tolist()])]


def ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every number in each of the ranges, after the index of its range.

    >>> [part.tolist() for part in ranges(np.array([5, 0, 2]), np.array([7, 0, 3]))]
    [[0, 0, 2], [5, 6, 2]]
    """
    sizes = np.maximum(ends - starts, 0)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(sizes) + sizes)[owners]


def gaps_and_words(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Spans as ranges in a row of gaps and words in turn. An empty span covers its gap."""
    is_empty = starts == ends
    return 2 * starts + ~is_empty, 2 * ends + is_empty


def joint_keys(first: ArrayLike, *others: ArrayLike) -> Ints:
    """One key for each combination of the parts, which are broadcast against each other."""
    keys = np.asarray(first, np.int64)
    for other in others:
        keys = np.add(np.multiply(keys ^ (keys >> 29) ^ _SEED, _ODD), other, dtype=np.int64)
    return keys


@kernel
def _span_keys(codes: NDArray[np.int32], starts: Ints, ends: Ints) -> Ints:
    keys = np.empty(len(starts), np.int64)
    for span in range(len(starts)):
        key = np.uint64(_SEED)  # unsigned, since the compiler takes it that signed ones never wrap
        for place in range(starts[span], ends[span]):
            key = (key ^ (key >> np.uint64(29)) ^ np.uint64(codes[place])) * np.uint64(_ODD)
        keys[span] = np.int64(key)
    return keys
