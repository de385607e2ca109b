"""Alshawi and Carter's best collocation function, which also learns from wrong analyses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.base import Contest
from rescore.scorers.trees.batches import batches
from rescore.scorers.trees.symbols import Tally, joined
from rescore.scorers.trees.triples import Triples, find_triples


@dataclass(frozen=True)
class MeanDistance:
    """The mean relativised training score of the analyses that contain a triple.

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
