"""Trees as rows of arrays: the one place where the scorers walk a tree in Python."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rescore.core.nbest import Words
from rescore.core.tree import Tree
from rescore.dependencies import is_broken
from rescore.grammar.heads import category, order_children
from rescore.scorers.trees.symbols import Symbols, symbol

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
