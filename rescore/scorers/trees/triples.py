"""The (head, relation, head) triples of trees, and Alshawi and Carter's functions of them.

Where a node's head is known, each other child makes a triple with the head. The relation is the
child's label with its preposition, so "dinner on this flight" gives (dinner, PP on, flight);
without a preposition it is the two labels and the child's side. Where the head is only a guess, as
in flat and meaning trees, each child makes a triple with its left neighbour instead, and the two
ends of the node count as neighbours. A root makes one with the edge of the sentence. Classes stand
in for their words.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.scorers.base import Contest
from rescore.scorers.trees.batches import batches
from rescore.scorers.trees.forest import HEADED, Forest
from rescore.scorers.trees.symbols import Symbols, Tally, at, joined


class Triples(NamedTuple):
    """Triples as columns, with the row of the forest at which each arose."""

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


ADDED = 0.5
# The counts that are kept, each named by the fields that it looks at.
MARGINS = ("first", "relation", "second", "first relation", "relation second")
WHOLE = "first relation second"


@dataclass(frozen=True)
class Association:
    """Counts of the triples of right analyses.

    F is a triple's count and E = N P(h1) P(r) P(h2) among N triples, with 0.5 added to F and to
    the count of each field.
    """

    counts: Mapping[str, Tally]
    total: int

    @classmethod
    def fit(cls, triples: Triples) -> Association:
        counts = {fields: Tally.of(_keys(triples, fields)) for fields in (*MARGINS, WHOLE)}
        return cls(counts, len(triples.rows))

    def mutual_information(self, triples: Triples) -> Floats:
        """ln(F / E)"""
        observed, expected = self._observed_and_expected(triples)
        return np.log(observed / expected)

    def chi_squared(self, triples: Triples) -> Floats:
        """|F - E| (F - E) / E"""
        chi = self.chi(triples)
        return np.abs(chi) * chi

    def chi(self, triples: Triples) -> Floats:
        """(F - E) / sqrt(E)"""
        observed, expected = self._observed_and_expected(triples)
        return (observed - expected) / np.sqrt(expected)

    def likelihood_ratio(self, triples: Triples) -> Floats:
        """Dunning's -2 ln(lambda) for h1 and h2 being independent given r, on unsmoothed counts.

        It is negative where the triple is rarer than that independence predicts.
        """
        both, first, second, total = (
            self._count(triples, fields)
            for fields in (WHOLE, "first relation", "relation second", "relation")
        )
        cells = _x_log_x(both, first - both, second - both, total - first - second + both)
        margins = _x_log_x(first, total - first, second, total - second)
        return np.sign(both * total - first * second) * 2 * (cells - margins + _x_log_x(total))

    def _observed_and_expected(self, triples: Triples) -> tuple[Floats, Floats]:
        first, relation, second, observed = (
            self._count(triples, fields) + ADDED
            for fields in ("first", "relation", "second", WHOLE)
        )
        return observed, first * relation * second / self.total**2

    def _count(self, triples: Triples, fields: str) -> Floats:
        return self.counts[fields](_keys(triples, fields))

    def to_state(self) -> State:
        counts = {fields: tally.to_state() for fields, tally in self.counts.items()}
        return {"counts": counts, "total": self.total}

    @classmethod
    def from_state(cls, state: State) -> Association:
        counts = {fields: Tally.from_state(saved) for fields, saved in state["counts"].items()}
        return cls(counts, state["total"])


def _keys(triples: Triples, fields: str) -> Symbols:
    return joined(*(getattr(triples, field) for field in fields.split()))


def _x_log_x(*counts: Floats) -> Floats:
    return np.sum([count * np.log(np.maximum(count, 1)) for count in counts], axis=0)


@dataclass(frozen=True)
class MeanDistance:
    """The mean training score, relative to their lists' best, of the analyses with a triple.

    A triple that no analysis contained gets the mean over the triples that some did. Each
    known triple is smoothed as if `smoothing` more analyses of that score had contained it.
    """

    distances: Tally
    unseen: float

    @classmethod
    def fit(cls, contests: Sequence[Contest], classes: Classes, smoothing: float) -> MeanDistance:
        sums, counts = [], []
        remaining = iter(contests)
        for batch in batches([contest.group for contest in contests]):
            distances = np.concatenate(
                [_relativised(contest) for contest in islice(remaining, len(batch.groups))]
            )
            triples = find_triples(batch.forest, classes)
            keys, trees = triples.keys(), batch.forest.tree[triples.rows]
            _, once = np.unique(joined(keys, trees), return_index=True)
            keys, trees = keys[once], trees[once]
            # Candidates of several groups may share a tree.
            sums.append(Tally.of(keys, np.bincount(batch.trees, distances)[trees]))
            counts.append(Tally.of(keys, np.bincount(batch.trees)[trees]))
        total, count = Tally.sum(sums), Tally.sum(counts)
        unseen = float(np.mean(total.values / count.values))
        means = (total.values + smoothing * unseen) / (count.values + smoothing)
        return cls(Tally(total.keys, means), unseen)

    def __call__(self, triples: Triples) -> Floats:
        return self.distances(triples.keys(), self.unseen)

    def to_state(self) -> State:
        return {"distances": self.distances.to_state(), "unseen": self.unseen}

    @classmethod
    def from_state(cls, state: State) -> MeanDistance:
        return cls(Tally.from_state(state["distances"]), state["unseen"])


def _relativised(contest: Contest) -> Floats:
    scores = np.asarray(contest.training_scores, np.float64)
    return scores - scores.max()
