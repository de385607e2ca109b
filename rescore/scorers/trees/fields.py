"""The links and attributes that feature templates are written in."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.table import Ints
from rescore.scorers.trees.forest import Forest
from rescore.scorers.trees.symbols import EDGE, Symbols, joined
from rescore.scorers.trees.words import plain_word, word_shape

_SIZE_STEPS = np.array([1, 2, 3, 4, 5, 7, 10, 15, 25])

_LINKS: dict[str, Callable[[Forest], Ints]] = {
    "parent": lambda forest: forest.parent,
    "root": lambda forest: np.flatnonzero(forest.is_root)[forest.tree],
    "left": lambda forest: forest.left_sibling,
    "right": lambda forest: forest.right_sibling,
    "earlier": lambda forest: _earlier_node(forest),
    "first": lambda forest: forest.first_word,
    "last": lambda forest: forest.last_word,
    "before": lambda forest: forest.previous_word,
    "after": lambda forest: forest.next_word,
    "head": lambda forest: forest.head_word,
    "content": lambda forest: forest.content_word,
    "preposition": lambda forest: forest.preposition,
}


class Fields:
    """Works out each link and attribute for all rows of a forest, once and only if asked."""

    def __init__(self, forest: Forest, classes: Classes) -> None:
        self.forest = forest
        self.classes = classes
        self._links: dict[str, Ints] = {}
        self._attributes: dict[str, Symbols] = {}

    def link(self, name: str) -> Ints:
        """With one more entry, so that row -1 leads to row -1."""
        if name not in self._links:
            self._links[name] = np.append(_LINKS[name](self.forest), -1)
        return self._links[name]

    def attribute(self, name: str) -> Symbols:
        """With one more entry, so that row -1 has the value `EDGE`."""
        if name not in self._attributes:
            values = _ATTRIBUTES[name](self).astype(np.uint64, copy=False)
            self._attributes[name] = np.append(values, EDGE)
        return self._attributes[name]

    def of_words(self, describe: Callable[[str], str]) -> Symbols:
        """What `describe` says of each row's last word."""
        described = self.forest.describe_words(lambda words: map(describe, words))
        return described[self.forest.last_word]


def _earlier_node(forest: Forest) -> Ints:
    """The nearest sibling to the left that is not a bare word."""
    latest = np.maximum.accumulate(np.where(forest.is_word, -1, forest.rows))
    found = np.where(forest.left_sibling >= 0, latest[forest.left_sibling], -1)
    return np.where(forest.parent[found] == forest.parent, found, -1)


def _over_span(forest: Forest, values: Symbols) -> Symbols:
    """A symbol for the values of each row's words, by summing over pairs of neighbours."""
    pairs = joined(values[forest.previous_word], values)
    sums = np.cumsum(np.where(forest.is_word, pairs, np.uint64(0)))
    return joined(values[forest.first_word], sums[forest.last_word] - sums[forest.first_word])


def _outline(forest: Forest) -> Symbols:
    """A node's label with those of its labelled children, in any order."""
    rows = forest.children[~forest.is_word[forest.children]]
    sums = np.zeros(len(forest.rows), np.uint64)
    np.add.at(sums, forest.parent[rows], joined(forest.labels[rows]))
    return joined(forest.labels, sums)


def _size(forest: Forest, first: Ints, last: Ints) -> Ints:
    distances = np.abs(forest.word_number[last] - forest.word_number[first])
    return np.searchsorted(_SIZE_STEPS, distances, side="right")


_ATTRIBUTES: dict[str, Callable[[Fields], np.ndarray]] = {
    "label": lambda f: f.forest.labels,
    "tag": lambda f: f.forest.tags,
    "word": lambda f: f.of_words(plain_word),
    "class": lambda f: f.forest.word_classes(f.classes)[f.forest.last_word],
    "shape": lambda f: f.of_words(word_shape),
    "prefix": lambda f: f.of_words(lambda word: plain_word(word)[:4]),
    "suffix": lambda f: f.of_words(lambda word: plain_word(word)[-3:]),
    "ending": lambda f: f.of_words(lambda word: plain_word(word)[-1:]),
    "text": lambda f: _over_span(f.forest, f.attribute("word")[:-1]),
    "cased_text": lambda f: _over_span(f.forest, f.of_words(str)),
    "shapes": lambda f: _over_span(f.forest, f.attribute("shape")[:-1]),
    "rule": lambda f: f.forest.rules(f.forest.labels),
    "outline": lambda f: _outline(f.forest),
    "repeated": lambda f: f.forest.is_repeated,
    "length": lambda f: _size(f.forest, f.forest.first_word, f.forest.last_word),
    "distance": lambda f: _size(f.forest, f.forest.head_word, f.forest.head_word[f.forest.parent]),
    "side": lambda f: f.forest.rows > f.forest.head_word[f.forest.parent],
}
