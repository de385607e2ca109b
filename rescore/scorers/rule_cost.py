"""Alshawi and Carter's syntactic rule cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.base import Columns, Corpus, Group, NoSettings, Scorer
from rescore.scorers.trees.batches import Batch, right_forest, score_batches
from rescore.scorers.trees.symbols import Tally

UNSEEN_COUNT = 0.5


@dataclass(frozen=True)
class RuleCostScorer(Scorer):
    """The sum over a parse's rules of ln(uses of the rule / uses of all rules) in right trees.

    A rule is a node's label with its children's; all words look alike to it.
    """

    counts: Tally

    @classmethod
    def fit(cls, corpus: Corpus, settings: NoSettings) -> RuleCostScorer | None:
        forest = right_forest(corpus)
        return cls(Tally.of(forest.rules(forest.labels)[forest.nodes])) if forest else None

    def score(self, groups: Sequence[Group]) -> Columns:
        return score_batches(groups, ["rule_cost"], self._score_batch)

    def _score_batch(self, batch: Batch) -> dict[str, Floats]:
        forest = batch.forest
        counts = self.counts(forest.rules(forest.labels)[forest.nodes], UNSEEN_COUNT)
        costs = np.log(counts / self.counts.values.sum())
        return {"rule_cost": forest.per_tree(forest.nodes, costs)[batch.trees]}

    def to_state(self) -> State:
        return {"counts": self.counts.to_state()}

    @classmethod
    def from_state(cls, state: State) -> RuleCostScorer:
        return cls(Tally.from_state(state["counts"]))
