"""The (head, relation, head) triples of trees, with classes in place of words.

Where a node's head is known, each other child makes a triple with the head. The relation is the
child's label with its preposition, so "dinner on this flight" gives (dinner, PP on, flight);
without a preposition it is the two labels and the child's side. Where the head is only a guess, as
in flat and meaning trees, each child makes a triple with its left neighbour instead, and the two
ends of the node count as neighbours. A root makes one with the edge of the sentence.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.table import Ints
from rescore.scorers.trees.flat import HEADED
from rescore.scorers.trees.forest import Forest
from rescore.scorers.trees.symbols import Symbols, at, joined


class Triples(NamedTuple):
    """`rows` says where in the forest each triple arose."""

    rows: Ints
    first: Symbols
    relation: Symbols
    second: Symbols

    def keys(self) -> Symbols:
        return joined(self.first, self.relation, self.second)


def find_triples(forest: Forest, classes: Classes) -> Triples:
    words = forest.word_classes(classes)
    heads = words[forest.content_word]
    is_headed = forest.has(HEADED)
    # A word under its tag is already in the triple of the node above.
    is_flat = ~is_headed & ~forest.is_word & (~forest.is_tag | forest.is_root)
    children, parents = forest.children, forest.parent[forest.children]
    ends = np.flatnonzero(is_flat | forest.is_root)
    last = np.where(is_flat[ends], ends - 1, ends)
    parts = [
        _with_heads(forest, children[is_headed[parents]], words, heads),
        _with_neighbours(forest, children[is_flat[parents]], heads),
        Triples(ends, heads[last], forest.labels[ends], np.zeros(len(ends), np.uint64)),
    ]
    return Triples(*map(np.concatenate, zip(*parts, strict=True)))


def _with_heads(forest: Forest, rows: Ints, words: Symbols, heads: Symbols) -> Triples:
    content = forest.content_word
    rows = rows[(forest.flat.ranks[rows] > 0) & (content[rows] != content[forest.parent[rows]])]
    parents, labels, prepositions = forest.parent[rows], forest.labels[rows], forest.preposition
    relations = np.where(
        prepositions[rows] >= 0,
        joined(labels, words[prepositions[rows]]),
        joined(forest.labels[parents], labels, rows > forest.head_word[parents]),
    )
    return Triples(rows, heads[parents], relations, heads[rows])


def _with_neighbours(forest: Forest, rows: Ints, heads: Symbols) -> Triples:
    relations = joined(forest.labels[forest.parent[rows]], forest.labels[rows])
    return Triples(rows, at(heads, forest.left_sibling[rows]), relations, heads[rows])
