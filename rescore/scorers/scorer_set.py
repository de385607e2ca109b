"""A set of scorers that are fitted, run and saved together."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.plugins import Plugins
from rescore.core.progress import track
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.base import Corpus, Group, Scorer, Traits

SCORERS = Plugins(
    "scorer", "rescore.scorers", ("Settings", "fit", "score", "to_state", "from_state")
)


@dataclass(frozen=True)
class ScorerSet:
    """Scorers by name. During training, `memory` holds the scores of those that learn nothing."""

    scorers: Mapping[str, Scorer] = field(default_factory=dict)
    memory: dict[Hashable, dict[str, Floats]] | None = None

    @classmethod
    def fit(
        cls, corpus: Corpus, settings: Mapping[str, Any], earlier: ScorerSet | None = None
    ) -> ScorerSet:
        """Fits each named scorer with its settings, or with its defaults for None.

        A scorer that finds nothing to learn from is left out. One that learns nothing is taken
        from the `earlier` set, if that has it.
        """
        earlier = earlier or cls()
        scorers = {}
        for name, chosen in track(settings.items(), "Fitting scorers"):
            kind, scorer = SCORERS.find(name), earlier.scorers.get(name)
            if scorer is None or traits_of(scorer).learns:
                scorer = kind.fit(corpus, kind.Settings() if chosen is None else chosen)
            if scorer is not None:
                scorers[name] = scorer
        return cls(scorers, earlier.memory)

    def only(self, names: Collection[str]) -> ScorerSet:
        return replace(self, scorers={n: s for n, s in self.scorers.items() if n in names})

    def score(self, groups: Sequence[Group]) -> dict[str, Floats]:
        """Every scorer's columns, with a value for each candidate of each group."""
        by_scorer = self.score_by_scorer(groups).values()
        return {name: column for columns in by_scorer for name, column in columns.items()}

    def score_by_scorer(self, groups: Sequence[Group]) -> dict[str, dict[str, Floats]]:
        scored: dict[str, dict[str, Floats]] = {}
        for name in self.scorers:
            columns = self._columns(name, groups)
            if taken := [c for c in columns if any(c in other for other in scored.values())]:
                raise RescoreError(f"the scorer {name!r} gives a second column {taken[0]!r}")
            scored[name] = columns
        return scored

    def _columns(self, name: str, groups: Sequence[Group]) -> dict[str, Floats]:
        scorer, memory = self.scorers[name], self.memory
        if memory is None or traits_of(scorer).learns or not groups:
            return _checked_columns(name, scorer, groups)
        keys = [
            (name, repr(group.request), *(c.words for c in group.candidates)) for group in groups
        ]
        if new := {key: g for key, g in zip(keys, groups, strict=True) if key not in memory}:
            columns, start = _checked_columns(name, scorer, list(new.values())), 0
            for key, group in new.items():
                end = start + len(group.candidates)
                memory[key] = {column: values[start:end] for column, values in columns.items()}
                start = end
        return {c: np.concatenate([memory[key][c] for key in keys]) for c in memory[keys[0]]}

    def to_state(self) -> State:
        return {name: scorer.to_state() for name, scorer in self.scorers.items()}

    @classmethod
    def from_state(cls, state: State) -> ScorerSet:
        return cls({name: SCORERS.find(name).from_state(saved) for name, saved in state.items()})


def traits_of(scorer: object) -> Traits:
    traits = getattr(scorer, "traits", None)
    return traits if isinstance(traits, Traits) else Traits()


def _checked_columns(name: str, scorer: Scorer, groups: Sequence[Group]) -> dict[str, Floats]:
    given, rows = scorer.score(groups), sum(len(group.candidates) for group in groups)
    if not isinstance(given, Mapping):
        raise RescoreError(f"`score` of the scorer {name!r} must return {{column name: values}}")
    columns = {column: np.asarray(values, dtype=np.float64) for column, values in given.items()}
    for column, values in columns.items():
        if values.shape != (rows,):
            cause = f"gave {values.size} values of {column!r} for {rows} candidates"
            raise RescoreError(f"the scorer {name!r} {cause}")
        if not np.isfinite(values).all():
            raise RescoreError(f"the scorer {name!r} gave a value of {column!r} that is not finite")
    return columns
