"""Sparse features of the tree, with weights trained to tell better candidates from worse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from rescore.meaning import Classes
from rescore.progress import track
from rescore.scorers.base import Columns, Contest, Corpus, Group
from rescore.scorers.trees.batches import Batch, batches, score_batches
from rescore.scorers.trees.parts import Templates, find_parts
from rescore.scorers.trees.templates import TEMPLATES
from rescore.state import State
from rescore.table import Floats, ScoreTable

BITS = 23
MARGIN = 1.0
TRUST = 0.5
# Smaller weights are most of the weights, and decide nothing.
SMALLEST_WEIGHT = 1e-3


@dataclass(frozen=True)
class TreeFeatureSettings:
    passes: int = 8

    def __post_init__(self) -> None:
        if self.passes < 1:
            raise ValueError("passes must be at least 1")


@dataclass(frozen=True)
class TreeFeatureScorer:
    """The sum of the weights of a parse's features, which are hashed into `weights`.

    Training starts from the grammar's and the recogniser's scores, so the features learn what
    those miss.
    """

    Settings: ClassVar[type] = TreeFeatureSettings

    classes: Classes
    templates: Templates
    weights: NDArray[np.float32]

    @classmethod
    def fit(cls, corpus: Corpus, settings: TreeFeatureSettings) -> TreeFeatureScorer | None:
        from rescore.scorers.trees.online import Lesson, train_weights
        from rescore.tuning.linear import best_in_group

        contests = [c for c in corpus.contests if max(c.training_scores) > min(c.training_scores)]
        if not contests:
            return None
        # Neighbours in a file are alike, and a batch is learned in one go.
        contests = [
            contests[index] for index in np.random.default_rng(0).permutation(len(contests))
        ]
        table, gains = _given_scores(contests)
        starting_scores, is_best = _starting_scores(table, gains), best_in_group(table, gains)
        lessons, done = [], 0
        for batch in track(batches([c.group for c in contests]), "Finding tree features"):
            rows = slice(done, done + len(batch.trees))
            parts = find_parts(batch.forest, corpus.classes, TEMPLATES, BITS)
            offsets = np.concatenate(([0], np.cumsum(batch.sizes)))
            lessons.append(
                Lesson(parts, offsets, batch.trees, starting_scores[rows], is_best[rows])
            )
            done = rows.stop
        weights = train_weights(lessons, BITS, settings.passes)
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


def _given_scores(contests: Sequence[Contest]) -> tuple[ScoreTable, Floats]:
    """The scores that candidates bring with them, and their training scores."""
    candidates = [candidate for contest in contests for candidate in contest.group.candidates]
    given = [
        [candidate.parse.logprob if candidate.parse else 0.0 for candidate in candidates],
        [candidate.parse is None for candidate in candidates],
        [len(candidate.words) for candidate in candidates],
        *([c.scores.get(name, 0.0) for c in candidates] for name in candidates[0].scores),
    ]
    columns = {str(n): np.nan_to_num(column, posinf=0, neginf=0) for n, column in enumerate(given)}
    table = ScoreTable.from_columns(
        (contest.group.id for contest in contests),
        [len(contest.training_scores) for contest in contests],
        columns,
    )
    return table, np.concatenate([contest.training_scores for contest in contests], dtype=float)


def _starting_scores(table: ScoreTable, gains: Floats) -> Floats:
    from rescore.tuning.gradient import log_linear_weights

    shortfalls = np.maximum.reduceat(gains, table.starts)[table.groups] - gains
    margins = np.sqrt(shortfalls / shortfalls[shortfalls > 0].mean())
    return TRUST * table.values @ log_linear_weights(table, gains) + MARGIN * margins
