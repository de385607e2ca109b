"""Finds each row's parent, neighbours, head and words, for many trees at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.table import Bools, Floats, Ints
from rescore.scorers.trees import flat
from rescore.scorers.trees.flat import FlatTrees
from rescore.scorers.trees.symbols import Symbols, at, joined, symbol, symbols
from rescore.scorers.trees.words import abstract_words, plain_word


@dataclass(frozen=True)
class Forest:
    """Every array has an entry for each row of `flat`. A link to no row is -1."""

    flat: FlatTrees

    def __len__(self) -> int:
        return len(self.flat.sentences)

    @property
    def labels(self) -> Symbols:
        return self.flat.labels

    def has(self, kind: int) -> Bools:
        return self.flat.kinds & kind > 0

    def per_tree(self, rows: Ints, values: Floats | None = None) -> Floats:
        """For each tree, the sum of the values at some rows, or the number of those rows."""
        return np.bincount(self.tree[rows], values, len(self)).astype(np.float64)

    @cached_property
    def rows(self) -> Ints:
        return np.arange(len(self.labels))

    @cached_property
    def is_word(self) -> Bools:
        return self.labels == flat.WORD_LABEL

    @cached_property
    def is_root(self) -> Bools:
        return self.flat.rises == 0

    @cached_property
    def is_tag(self) -> Bools:
        """Marks the nodes whose only child is a word."""
        return self.first_word == self.rows - 1

    @cached_property
    def is_repeated(self) -> Bools:
        """Marks the nodes that have the label of an earlier sibling."""
        _, firsts = np.unique(joined(self.labels, self.parent), return_index=True)
        repeated = ~self.is_word & ~self.is_root
        repeated[firsts] = False
        return repeated

    @cached_property
    def tree(self) -> Ints:
        return np.cumsum(self.is_root) - self.is_root

    @cached_property
    def parent(self) -> Ints:
        return np.where(self.is_root, -1, self.rows + self.flat.rises)

    @cached_property
    def nodes(self) -> Ints:
        """The rows that are not words."""
        return np.flatnonzero(~self.is_word)

    @cached_property
    def children(self) -> Ints:
        """The rows that have a parent."""
        return np.flatnonzero(~self.is_root)

    @cached_property
    def first_word(self) -> Ints:
        first_child = self.rows.copy()
        np.minimum.at(first_child, self.parent[self.children], self.children)
        return _follow(first_child)

    @cached_property
    def last_word(self) -> Ints:
        return np.maximum.accumulate(np.where(self.is_word, self.rows, 0))

    @cached_property
    def word_number(self) -> Ints:
        """The place of a word among all the words of the forest; differences are distances."""
        return np.cumsum(self.is_word) - 1

    @cached_property
    def beneath(self) -> Ints:
        """The largest finished phrase or word that ends where this one starts."""
        before = self.first_word - 1
        return np.where(self.is_root[before], -1, before)

    @cached_property
    def previous_word(self) -> Ints:
        return np.where(self.beneath >= 0, self.last_word[self.beneath], -1)

    @cached_property
    def next_word(self) -> Ints:
        return _inverse(np.where(self.is_word, self.previous_word, -1))[self.last_word]

    @cached_property
    def left_sibling(self) -> Ints:
        is_sibling = (self.beneath >= 0) & (self.parent[self.beneath] == self.parent)
        return np.where(is_sibling, self.beneath, -1)

    @cached_property
    def right_sibling(self) -> Ints:
        return _inverse(self.left_sibling)

    def head_child(self, rank: int) -> Ints:
        """The child at a place in the head list, from 0."""
        return _inverse(np.where(self.flat.ranks == rank, self.parent, -1))

    @cached_property
    def head_word(self) -> Ints:
        return _follow(np.where(self.is_word, self.rows, self.head_child(0)))

    @cached_property
    def content_word(self) -> Ints:
        """The head word, but the object's in a prepositional phrase."""
        heads = np.where(self._has_object, self.head_child(1), self.head_child(0))
        return _follow(np.where(self.is_word, self.rows, heads))

    @cached_property
    def preposition(self) -> Ints:
        """The word that links a phrase to its governor."""
        found = np.where(self._has_object, self.head_word, -1)
        markers = np.flatnonzero(self.has(flat.MARKER) & ~self.is_root)
        np.maximum.at(found, self.parent[markers], self.head_word[markers])
        return found

    @cached_property
    def _has_object(self) -> Bools:
        return self.has(flat.PREPOSITIONAL) & self.has(flat.HEADED) & (self.head_child(1) >= 0)

    def rules(self, names: Symbols) -> Symbols:
        """Each node's name with the names of its children in order."""
        order = self.children[np.argsort(self.parent[self.children], kind="stable")]
        parents = self.parent[order]
        places = np.arange(len(order)) - np.searchsorted(parents, parents)
        sums = np.zeros(len(names), np.uint64)
        np.add.at(sums, parents, joined(names[order], places))
        return joined(names, sums)

    def describe_words(self, describe: Callable[[Words], Iterable[str]]) -> Symbols:
        """At each word's row, the symbol of what `describe` says of it given its sentence."""
        sentences, places = self._distinct_sentences
        described = symbols(text for words in sentences for text in describe(words))
        result = np.zeros(len(self.labels), np.uint64)
        result[self.is_word] = described[places]
        return result

    @cached_property
    def words(self) -> Symbols:
        return self.describe_words(lambda words: map(plain_word, words))

    def word_classes(self, classes: Classes) -> Symbols:
        """Each word's class: the user's, or name or number by its tag, or else the word itself."""
        result = self.describe_words(lambda words: abstract_words(words, classes))
        is_free = self.is_word & ~np.isin(result, symbols(f"<{name}>" for name in classes.phrases))
        for kind, name in ((flat.NAME, "<name>"), (flat.NUMBER, "<number>")):
            result[is_free & self.has(kind)[self.parent]] = symbol(name)
        return result

    @cached_property
    def tags(self) -> Symbols:
        """The label just above each row."""
        return at(self.labels, self.parent)

    @cached_property
    def _distinct_sentences(self) -> tuple[list[Words], Ints]:
        """The sentences, and where each word of the forest lies when they are laid end to end."""
        numbers: dict[Words, int] = {}
        of_tree = [numbers.setdefault(words, len(numbers)) for words in self.flat.sentences]
        lengths = np.fromiter(map(len, numbers), np.int64)
        in_forest = lengths[of_tree]
        shifts = np.cumsum(lengths)[of_tree] - np.cumsum(in_forest)
        return list(numbers), np.arange(in_forest.sum()) + np.repeat(shifts, in_forest)


def _follow(links: Ints) -> Ints:
    """Where each chain of links ends, at a row that links to itself."""
    while not np.array_equal(further := links[links], links):
        links = further
    return links


def _inverse(links: Ints) -> Ints:
    sources = np.flatnonzero(links >= 0)
    inverse = np.full(len(links), -1)
    inverse[links[sources]] = sources
    return inverse
