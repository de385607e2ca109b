"""Many trees as rows of arrays, with each row's parent, neighbours, head and words.

This is the one place where the scorers walk a tree in Python.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.table import Bools, Floats, Ints
from rescore.core.tree import Tree
from rescore.dependencies import is_broken
from rescore.grammar.heads import category, order_children
from rescore.scorers.trees.symbols import Symbols, at, joined, symbol, symbols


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


WORD_LABEL = 1

# Bits of `FlatTrees.kinds`. A node is HEADED unless the default had to guess its head.
HEADED, PREPOSITIONAL, MARKER, NAME, NUMBER, CONJUNCTION, BROKEN = (1 << n for n in range(7))
_KINDS = {
    **dict.fromkeys(("PP", "WHPP"), PREPOSITIONAL),
    **dict.fromkeys(("case", "mark"), MARKER),
    **dict.fromkeys(("NNP", "NNPS", "PROPN"), NAME),
    **dict.fromkeys(("CD", "NUM"), NUMBER),
    **dict.fromkeys(("CC", "CONJP", "cc"), CONJUNCTION),
}


@dataclass(frozen=True)
class FlatTrees:
    """A row for each word and each node, children before parents, one tree after another.

    This is the order in which a shift-reduce parser builds them. `rises` counts the rows from each
    row to its parent's, 0 at a root, and `ranks` is its place in the parent's head list.
    """

    labels: Symbols
    kinds: NDArray[np.uint8]
    rises: NDArray[np.int32]
    ranks: NDArray[np.int32]
    sentences: Sequence[Words]

    @classmethod
    def of(cls, trees: Iterable[Tree]) -> FlatTrees:
        walk = _Walk()
        sentences: list[Words] = []
        for tree in trees:
            walk.add(tree)
            words = tuple(walk.words)
            sentences.append(sentences[-1] if sentences and sentences[-1] == words else words)
            walk.words.clear()
        count = len(walk.labels)
        kinds = np.zeros(count, np.uint8)
        rises, ranks = np.zeros(count, np.int32), np.zeros(count, np.int32)
        labels, children = np.array(walk.labels, np.uint64), np.array(walk.children, np.int64)
        nodes = np.flatnonzero(labels != WORD_LABEL)
        kinds[nodes] = walk.kinds
        rises[children] = np.repeat(nodes, walk.arities) - children
        ranks[children] = walk.ranks
        return cls(labels, kinds, rises, ranks, sentences)

    @classmethod
    def concatenate(cls, parts: Sequence[FlatTrees]) -> FlatTrees:
        return cls(
            np.concatenate([part.labels for part in parts]),
            np.concatenate([part.kinds for part in parts]),
            np.concatenate([part.rises for part in parts]),
            np.concatenate([part.ranks for part in parts]),
            [words for part in parts for words in part.sentences],
        )


class _Walk:
    def __init__(self) -> None:
        self.words: list[str] = []
        self.labels: list[int] = []  # for each row
        self.kinds: list[int] = []  # for each node
        self.arities: list[int] = []
        self.children: list[int] = []  # for each child of each node
        self.ranks: list[int] = []

    def add(self, node: Tree) -> None:
        labels = self.labels
        rows: list[int] = []
        child_labels: list[str | None] = []
        for child in node.children or ("",):  # a gap holds an empty word
            if isinstance(child, str):
                self.words.append(child)
                labels.append(WORD_LABEL)
                child_labels.append(None)
            else:
                self.add(child)
                child_labels.append(child.label)
            rows.append(len(labels) - 1)
        label, kind, ranks = _describe(node.label, tuple(child_labels), node.heads)
        labels.append(label)
        self.kinds.append(kind)
        self.arities.append(len(rows))
        self.children += rows
        self.ranks += ranks


@lru_cache(maxsize=1 << 16)
def _describe(
    label: str, children: tuple[str | None, ...], marked: tuple[int, ...]
) -> tuple[int, int, list[int]]:
    order, known = order_children(label, children, marked)
    ranks = sorted(range(len(order)), key=order.__getitem__)
    kind = _KINDS.get(category(label), 0) | HEADED * known | BROKEN * is_broken(label, children)
    return symbol(label), kind, ranks


@dataclass(frozen=True)
class Forest:
    """Arrays of links and properties, with an entry for each row of `flat`. -1 means none."""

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
        return self.labels == WORD_LABEL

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
        markers = np.flatnonzero(self.has(MARKER) & ~self.is_root)
        np.maximum.at(found, self.parent[markers], self.head_word[markers])
        return found

    @cached_property
    def _has_object(self) -> Bools:
        return self.has(PREPOSITIONAL) & self.has(HEADED) & (self.head_child(1) >= 0)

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
        for kind, name in ((NAME, "<name>"), (NUMBER, "<number>")):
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
