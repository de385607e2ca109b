"""Sparse features of the tree, with weights trained to tell better candidates from worse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rescore.core.meaning import Classes
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.base import Columns, Corpus, Group, Scorer
from rescore.scorers.trees.batches import Batch, score_batches
from rescore.scorers.trees.parts import TEMPLATES, Templates, find_parts

BITS = 23
# Smaller weights would swell the model and decide nothing.
SMALLEST_WEIGHT = 5e-3


@dataclass(frozen=True)
class TreeFeatureSettings:
    passes: int = 6

    def __post_init__(self) -> None:
        if self.passes < 1:
            raise ValueError("passes must be at least 1")


@dataclass(frozen=True)
class TreeFeatureScorer(Scorer):
    """The sum of the weights of a parse's features, which are hashed into `weights`."""

    Settings = TreeFeatureSettings

    classes: Classes
    templates: Templates
    weights: NDArray[np.float32]

    @classmethod
    def fit(cls, corpus: Corpus, settings: TreeFeatureSettings) -> TreeFeatureScorer | None:
        from rescore.scorers.trees.online import train_weights, training_batches

        contests = [c for c in corpus.contests if max(c.training_scores) > min(c.training_scores)]
        if not contests:
            return None
        prepared = training_batches(
            contests, lambda forest: find_parts(forest, corpus.classes, TEMPLATES, BITS)
        )
        weights = train_weights(prepared, BITS, settings.passes)
        weights[np.abs(weights) < SMALLEST_WEIGHT] = 0
        return cls(corpus.classes, TEMPLATES, weights)

    def score(self, groups: Sequence[Group]) -> Columns:
        return score_batches(groups, ["tree_features"], self._score_batch)

    def _score_batch(self, batch: Batch) -> dict[str, Floats]:
        parts = find_parts(batch.forest, self.classes, self.templates, self._bits)
        return {"tree_features": parts.tree_scores(self.weights)[batch.trees]}

    @property
    def _bits(self) -> int:
        return len(self.weights).bit_length() - 1

    def to_state(self) -> State:
        used = np.flatnonzero(self.weights).astype(np.int32)
        return {
            "classes": self.classes.to_state(),
            "templates": dict(self.templates),
            "bits": self._bits,
            "features": used,
            "weights": self.weights[used],
        }

    @classmethod
    def from_state(cls, state: State) -> TreeFeatureScorer:
        weights = np.zeros(1 << state["bits"], np.float32)
        weights[state["features"]] = state["weights"]
        return cls(Classes.from_state(state["classes"]), state["templates"], weights)
