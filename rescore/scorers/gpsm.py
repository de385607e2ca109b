"""Chang, Luo and Su's generalised probabilistic semantic model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.base import Columns, Corpus, Group, Scorer
from rescore.scorers.trees.batches import Batch, right_forest, score_batches
from rescore.scorers.trees.derivation import Backoff, Derivations, Events, find_lexical_categories
from rescore.scorers.trees.symbols import Symbols

LEXICAL, SYNTACTIC, SEMANTIC = COLUMNS = ("gpsm_lexical", "gpsm_syntactic", "gpsm_semantic")
MAX_SIZE = 10


@dataclass(frozen=True)
class GpsmSettings:
    """The defaults are the paper's L2R1+A2."""

    left: int = 2
    right: int = 1
    heads: int = 2
    step: Literal["reduction", "shift"] = "reduction"
    smoothing: float = 1.0

    def __post_init__(self) -> None:
        if not all(0 <= size <= MAX_SIZE for size in (self.left, self.right, self.heads)):
            raise ValueError(f"left, right and heads must be from 0 to {MAX_SIZE}")
        if not 0 < self.smoothing < np.inf:
            raise ValueError("smoothing must be above 0")


@dataclass(frozen=True)
class GpsmScorer(Scorer):
    """Three log probabilities, whose sum is the paper's score.

    Lexical: P(category | word, category before) for each word.
    Syntactic: P(rule | left-hand side, L and R categories of context) for each reduction, or
    P(reductions up to the next shift | context) for each word.
    Semantic: P(features of the first N heads | rule, context) for each reduction.
    """

    Settings = GpsmSettings

    settings: GpsmSettings
    classes: Classes
    lexical_categories: Symbols
    models: Mapping[str, Backoff]

    @classmethod
    def fit(cls, corpus: Corpus, settings: GpsmSettings) -> GpsmScorer | None:
        forest = right_forest(corpus)
        if forest is None:
            return None
        lexical = find_lexical_categories(forest)
        derivations = Derivations(forest, corpus.classes, lexical, settings.left, settings.right)
        models = {
            name: Backoff.fit(events, settings.smoothing)
            for name, events in _events(derivations, settings).items()
        }
        return cls(settings, corpus.classes, lexical, models)

    def score(self, groups: Sequence[Group]) -> Columns:
        return score_batches(groups, COLUMNS, self._score_batch)

    def _score_batch(self, batch: Batch) -> dict[str, Floats]:
        forest, settings = batch.forest, self.settings
        events = _events(
            Derivations(
                forest, self.classes, self.lexical_categories, settings.left, settings.right
            ),
            settings,
        )

        def per_row(name: str, base: Floats | None = None) -> Floats:
            rows = events[name].rows
            logs = self.models[name].log_probabilities(
                events[name], None if base is None else base[rows]
            )
            return np.bincount(rows, logs, len(forest.rows)).astype(np.float64)

        by_reduction = settings.step == "reduction"
        scores = {
            LEXICAL: per_row("tags"),
            SYNTACTIC: per_row("rules", per_row("siblings")) if by_reduction else per_row("shifts"),
            SEMANTIC: sum(
                (per_row(f"head {rank}") for rank in range(settings.heads)),
                np.zeros(len(forest.rows)),
            ),
        }
        return {name: forest.per_tree(forest.rows, s)[batch.trees] for name, s in scores.items()}

    def to_state(self) -> State:
        return {
            "settings": asdict(self.settings),
            "classes": self.classes.to_state(),
            "lexical_categories": self.lexical_categories,
            "models": {name: model.to_state() for name, model in self.models.items()},
        }

    @classmethod
    def from_state(cls, state: State) -> GpsmScorer:
        return cls(
            GpsmSettings(**state["settings"]),
            Classes.from_state(state["classes"]),
            state["lexical_categories"],
            {name: Backoff.from_state(saved) for name, saved in state["models"].items()},
        )


def _events(derivations: Derivations, settings: GpsmSettings) -> dict[str, Events]:
    events = {"tags": derivations.tags()}
    if settings.step == "reduction":
        events |= {"rules": derivations.rules(), "siblings": derivations.siblings()}
    else:
        events["shifts"] = derivations.shifts()
    return events | {f"head {n}": derivations.head_features(n) for n in range(settings.heads)}
