"""The features of a list that speak of every atom, as numbers: its n-grams, and its context.

A feature is up to three tokens, and its key packs their numbers into one integer.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.table import Floats, Ints

Singles = NDArray[np.float32]

# The first tokens: none, the two edges of a sentence, a gap between two words, and the mark of a
# feature of the context.
TOKENS = (" ", "<s>", "</s>", "_", "\t")
_NONE, _START, _END, _GAP, _CONTEXT = range(len(TOKENS))
BITS = 21
MOST_TOKENS = 1 << BITS
BIAS = "\tbias"
CONJUNCTION_WEIGHT = 0.5
# Pairs with up to this many words between them survive a misheard word, where n-grams do not.
GAPS = 3


class Tokens(dict[str, int]):
    """Numbers tokens as it meets them."""

    def __init__(self, known: Iterable[str] = (*TOKENS, "", BIAS)) -> None:
        super().__init__((token, number) for number, token in enumerate(known))

    def __missing__(self, token: str) -> int:
        self[token] = number = len(self)
        return number

    def key(self, name: str) -> int:
        """The key of a feature as format 1 names it: `a b c`, or `situation<tab>word`."""
        situation, tab, rest = name.partition("\t")
        tokens = ("\t", situation, rest) if tab else name.split(" ", 2)
        key = 0
        for token in tokens:
            key = key << BITS | self[token]
        return key


class Runs(NamedTuple):
    """Runs of numbers one after another. Run i is `items[starts[i] : starts[i + 1]]`."""

    items: Ints
    starts: Ints

    @classmethod
    def of(cls, runs: Sequence[Sequence[int]]) -> Runs:
        items = np.array([item for run in runs for item in run], np.int64)
        return cls(items, np.cumsum([0, *map(len, runs)]))


@kernel
def _pack(first: int, second: int, third: int) -> int:
    return (first << BITS | second) << BITS | third


@kernel
def _sentence_keys(words: Ints, with_pairs: bool, keys: Ints, used: int) -> int:
    """Appends the n-grams of up to three words, and returns how many keys there are then."""
    before, last = _NONE, _NONE
    for at in range(-1, len(words) + 1):
        word = _START if at < 0 else _END if at == len(words) else words[at]
        keys[used] = word
        keys[used + 1] = _pack(_NONE, last, word)
        keys[used + 2] = _pack(before, last, word)
        before, last, used = last, word, used + min(at + 2, 3)
    for at in range(len(words) if with_pairs else 0):
        for far in range(at + 2, min(at + 2 + GAPS, len(words))):
            keys[used] = _pack(words[at], _GAP, words[far])
            used += 1
    return used


@kernel
def list_features(
    sentences: Runs, lists: Runs, posteriors: Floats, contexts: Runs, none: int, bias: int
) -> tuple[Ints, Singles, Ints]:
    """The keys of each list's features, their values, and where each list's begin.

    Sentence 2i is the words of a hypothesis and 2i + 1 the same with classes put in, and `lists`
    has the i of each candidate. A context is its situation and then its atoms, or is empty.
    Square roots give doubtful words a voice, and the scale keeps long lists from shouting.
    """
    most, widest = len(contexts.items) + len(lists.starts), 0
    for number in range(len(lists.starts) - 1):
        room = 0
        for i in lists.items[lists.starts[number] : lists.starts[number + 1]]:
            room += (4 + GAPS) * (sentences.starts[2 * i + 2] - sentences.starts[2 * i] + 4)
        most, widest = most + room, max(widest, room)
    keys, values = np.empty(most, np.int64), np.empty(most, np.float32)
    starts, used = np.zeros(len(lists.starts), np.int64), 0
    own, masses, last_row = np.empty(widest, np.int64), np.empty(widest), np.empty(widest, np.int64)
    # An open hash table of places in `keys`. Those of earlier lists count as free.
    places = np.full(2 * widest + 1, -1, np.int64)
    for number in range(len(lists.starts) - 1):
        first, total = used, 0.0
        for row in range(lists.starts[number], lists.starts[number + 1]):
            i = lists.items[row]
            start, middle = sentences.starts[2 * i], sentences.starts[2 * i + 1]
            abstract = sentences.items[middle : sentences.starts[2 * i + 2]]
            size = _sentence_keys(sentences.items[start:middle], len(abstract) == 0, own, 0)
            if len(abstract):
                size = _sentence_keys(abstract, len(abstract) > 0, own, size)
            for key in own[:size]:
                slot = (key * 0x1E3779B97F4A7C15 >> 32 & 0x7FFFFFFF) * len(places) >> 31
                while places[slot] >= first and keys[places[slot]] != key:
                    slot = slot + 1 if slot + 1 < len(places) else 0
                if places[slot] < first:
                    places[slot], keys[used] = used, key
                    masses[used - first], last_row[used - first] = 0.0, -1
                    used += 1
                if last_row[places[slot] - first] != row:
                    last_row[places[slot] - first] = row
                    masses[places[slot] - first] += posteriors[row]
                    total += posteriors[row]
        context = contexts.items[contexts.starts[number] : contexts.starts[number + 1]]
        scale = math.sqrt(3) / total**0.25
        for at in range(first, used):
            values[at] = scale * math.sqrt(masses[at - first])
            if len(context) and keys[at] < MOST_TOKENS:
                keys[used] = _pack(_CONTEXT, context[0], keys[at])
                values[used] = CONJUNCTION_WEIGHT * values[at]
                used += 1
        for atom in context[1:]:
            keys[used], values[used] = _pack(_CONTEXT, none, atom), 1.0
            used += 1
        keys[used], values[used] = _pack(_CONTEXT, none, bias), 1.0
        starts[number + 1] = used = used + 1
    return keys[:used].copy(), values[:used].copy(), starts
