"""Alshawi and Carter's semantic collocation functions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rescore.core.meaning import Classes
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.base import Columns, Corpus, Group, Scorer, Traits
from rescore.scorers.trees.batches import Batch, right_forest, score_batches
from rescore.scorers.trees.triples import Association, MeanDistance, find_triples

Function = Literal["mutual_information", "likelihood_ratio", "chi_squared", "chi", "mean_distance"]
MEAN_DISTANCE_COLUMN = "collocation"


@dataclass(frozen=True)
class CollocationSettings:
    """`smoothing` is for mean distance; the paper has none."""

    functions: tuple[Function, ...] = ("mean_distance",)
    smoothing: float = 10.0

    def __post_init__(self) -> None:
        if not self.functions:
            raise ValueError("functions must name at least one collocation function")
        if not 0 <= self.smoothing <= 1e6:
            raise ValueError("smoothing must be from 0 to 1000000")


@dataclass(frozen=True)
class CollocationScorer(Scorer):
    """The mean of a function over a parse's triples, times the number of words.

    Mean distance fills the column `collocation`; each of the other functions, which are listed in
    `measures`, fills a column of its own name.
    """

    Settings = CollocationSettings
    traits = Traits(sums_over_words=True)

    classes: Classes
    mean_distance: MeanDistance | None
    association: Association | None
    measures: tuple[str, ...]

    @classmethod
    def fit(cls, corpus: Corpus, settings: CollocationSettings) -> CollocationScorer | None:
        mean_distance = association = None
        if "mean_distance" in settings.functions and corpus.contests:
            mean_distance = MeanDistance.fit(corpus.contests, corpus.classes, settings.smoothing)
        measures = tuple(name for name in settings.functions if name != "mean_distance")
        if measures and (forest := right_forest(corpus)):
            association = Association.fit(find_triples(forest, corpus.classes))
        if mean_distance is None and association is None:
            return None
        return cls(corpus.classes, mean_distance, association, measures if association else ())

    def score(self, groups: Sequence[Group]) -> Columns:
        functions = {name: getattr(self.association, name) for name in self.measures}
        if self.mean_distance is not None:
            functions[MEAN_DISTANCE_COLUMN] = self.mean_distance

        def score_batch(batch: Batch) -> dict[str, Floats]:
            forest = batch.forest
            triples = find_triples(forest, self.classes)
            scale = batch.lengths / forest.per_tree(triples.rows)[batch.trees]
            return {
                name: forest.per_tree(triples.rows, function(triples))[batch.trees] * scale
                for name, function in functions.items()
            }

        return score_batches(groups, functions, score_batch)

    def to_state(self) -> State:
        return {
            "classes": self.classes.to_state(),
            "mean_distance": self.mean_distance and self.mean_distance.to_state(),
            "association": self.association and self.association.to_state(),
            "measures": list(self.measures),
        }

    @classmethod
    def from_state(cls, state: State) -> CollocationScorer:
        return cls(
            Classes.from_state(state["classes"]),
            state["mean_distance"] and MeanDistance.from_state(state["mean_distance"]),
            state["association"] and Association.from_state(state["association"]),
            tuple(state["measures"]),
        )
