"""Compares parses with the treebank's trees, constituent by constituent."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from rescore.core.table import Floats, Ints
from rescore.core.tree import Tree
from rescore.scorers.trees.batches import FlatGroup, batches
from rescore.scorers.trees.forest import FlatTrees, Forest
from rescore.scorers.trees.symbols import Symbols, joined


class Overlap(NamedTuple):
    """For each parse, how many constituents it shares with the right tree, adds, and lacks."""

    shared: Floats
    extra: Floats
    missing: Floats

    def training_scores(self, factors: Sequence[float]) -> Floats:
        """Alshawi and Carter's score: a reward for each shared one, and a cost for each error."""
        return factors[0] * self.shared - factors[1] * self.extra - factors[2] * self.missing


def overlap(groups: Sequence[FlatGroup], trees: Sequence[Tree], with_tags: bool = True) -> Overlap:
    """Each group's parses against its tree. A constituent is a label with a span of words."""
    parts = [np.zeros((3, 0))]
    remaining = iter(trees)
    for batch in batches(groups):
        right = Forest(FlatTrees.of(islice(remaining, len(batch.groups))))
        right_trees, right_keys = _constituents(right, np.arange(len(right)), with_tags)
        sentences = np.repeat(np.arange(len(right)), batch.sizes)
        parses = batch.forest
        found_trees, found_keys = _constituents(parses, sentences, with_tags)
        shared = np.bincount(found_trees, np.isin(found_keys, right_keys), len(parses))
        found = np.bincount(found_trees, minlength=len(parses))
        wanted = np.bincount(right_trees, minlength=len(right))[sentences]
        parts.append(np.array([shared, found - shared, wanted - shared]))
    return Overlap(*np.hstack(parts))


def _constituents(forest: Forest, sentences: Ints, with_tags: bool) -> tuple[Ints, Symbols]:
    """The tree and the symbol of each constituent; `sentences` has each tree's number."""
    rows = np.flatnonzero(~forest.is_word & (with_tags | ~forest.is_tag | forest.is_root))
    trees, numbers = forest.tree[rows], forest.word_number
    origins = numbers[forest.first_word[forest.is_root]][trees]
    starts, ends = numbers[forest.first_word[rows]], numbers[forest.last_word[rows]]
    keys = joined(forest.labels[rows], sentences[trees], starts - origins, ends - origins)
    return trees, joined(keys, _earlier_copies(joined(keys, trees)))


def _earlier_copies(keys: Symbols) -> Ints:
    """Tells apart the nodes of `(NP (NP ...))`, which would otherwise pass for one right one."""
    order = np.argsort(keys, kind="stable")
    copies = np.empty(len(keys), np.int64)
    copies[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return copies
