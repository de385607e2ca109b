"""A set of scorers that are fitted, run and saved together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.progress import track
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.base import Corpus, Group, Scorer
from rescore.scorers.registry import find_scorer


@dataclass(frozen=True)
class Panel:
    scorers: Mapping[str, Scorer]

    @classmethod
    def fit(cls, corpus: Corpus, settings: Mapping[str, Any]) -> Panel:
        """Fit each named scorer with its settings (None for its defaults).

        A scorer that finds nothing to learn from is left out.
        """
        scorers = {}
        for name, chosen in track(settings.items(), "Fitting scorers"):
            kind = find_scorer(name)
            scorer = kind.fit(corpus, kind.Settings() if chosen is None else chosen)
            if scorer is not None:
                scorers[name] = scorer
        return cls(scorers)

    def score_by_scorer(self, groups: Sequence[Group]) -> dict[str, dict[str, Floats]]:
        rows = sum(len(group.candidates) for group in groups)
        return {name: _columns(name, s.score(groups), rows) for name, s in self.scorers.items()}

    def score(self, groups: Sequence[Group]) -> dict[str, Floats]:
        """Every scorer's columns, with a value for each candidate of each group."""
        merged: dict[str, Floats] = {}
        for name, columns in self.score_by_scorer(groups).items():
            if taken := merged.keys() & columns.keys():
                raise RescoreError(f"the scorer {name!r} gives a second column {min(taken)!r}")
            merged |= columns
        return merged

    def to_state(self) -> State:
        return {name: scorer.to_state() for name, scorer in self.scorers.items()}

    @classmethod
    def from_state(cls, state: State) -> Panel:
        return cls({name: find_scorer(name).from_state(saved) for name, saved in state.items()})


def _columns(scorer: str, columns: Any, rows: int) -> dict[str, Floats]:
    if not isinstance(columns, Mapping):
        raise RescoreError(f"`score` of the scorer {scorer!r} must return {{column name: values}}")
    return {column: _checked(scorer, column, values, rows) for column, values in columns.items()}


def _checked(scorer: str, column: str, values: Any, rows: int) -> Floats:
    checked = np.asarray(values, dtype=np.float64)
    if checked.shape != (rows,):
        raise RescoreError(
            f"the scorer {scorer!r} gave {checked.size} values of {column!r} for {rows} candidates"
        )
    if not np.isfinite(checked).all():
        raise RescoreError(f"the scorer {scorer!r} gave a value of {column!r} that is not finite")
    return checked
