"""The recogniser's scores as columns, and what stands in for one that is absent."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from statistics import median

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList

Scores = Mapping[str, float]


@dataclass(frozen=True)
class Inputs:
    """The scores of the training lists, the main one first.

    A score in `gaps` was absent from some hypotheses, and has a column that marks these. Each of
    the `systems` has a column that marks the strings it gave. `typical` has each score's median.
    """

    names: Sequence[str] = ()
    gaps: Sequence[str] = ()
    systems: Sequence[str] = ()
    typical: Scores = field(default_factory=dict)

    @classmethod
    def fit(cls, lists: Iterable[NBestList]) -> Inputs:
        values: dict[str, list[float]] = defaultdict(list)
        agreement: Counter[str] = Counter()
        systems, count = set(), 0
        for nbest in lists:
            count += len(nbest.hyps)
            for hyp in nbest.hyps:
                systems.add(hyp.system)
                for name, value in hyp.scores.items():
                    values[name].append(value)
            for one, other in pairwise(hyp.scores for hyp in nbest.hyps):
                for name in one.keys() & other.keys():
                    agreement[name] += (one[name] > other[name]) - (one[name] < other[name])
        # The main score is the one that best explains the order, wherever the file has it.
        names = sorted(values, key=lambda name: (name != "acoustic", -agreement[name], name))
        return cls(
            names=tuple(names),
            gaps=tuple(name for name in names if len(values[name]) < count),
            systems=tuple(sorted(filter(None, systems))) if len(systems) > 1 else (),
            typical={n: median([*filter(math.isfinite, values[n])] or [0.0]) for n in names},
        )

    @cached_property
    def columns(self) -> tuple[str, ...]:
        absent = (f"{name}_absent" for name in self.gaps)
        return (*self.names, *absent, *(f"system_{system}" for system in self.systems))

    def scores(self, twins: Sequence[Sequence[Hypothesis]], id: str) -> list[Scores]:
        """Every column for each string, from the hypotheses that have it; the first counts most.

        An absent score is taken to be as low as any in the list.
        """
        if self._needed is not None and all(self._needed <= own[0].scores.keys() for own in twins):
            return [own[0].scores for own in twins]
        known = [{n: v for hyp in reversed(own) for n, v in hyp.scores.items()} for own in twins]
        lowest = {name: self._lowest(name, known, id) for name in self.names}
        return [
            {**lowest, **{name: scores[name] for name in self.names if name in scores}}
            | {f"{name}_absent": float(name not in scores) for name in self.gaps}
            | {f"system_{s}": float(any(hyp.system == s for hyp in own)) for s in self.systems}
            for scores, own in zip(known, twins, strict=True)
        ]

    @cached_property
    def _needed(self) -> frozenset[str] | None:
        """The scores that make a hypothesis complete as it stands, if any can."""
        return None if self.gaps or self.systems else frozenset(self.names)

    def _lowest(self, name: str, known: Sequence[Scores], id: str) -> float:
        if present := [scores[name] for scores in known if name in scores]:
            return min(present)
        others = list(dict.fromkeys(other for scores in known for other in scores))
        # A list with scores that lacks this one is far more often misnamed than incomplete.
        if name not in self.typical or (others and name not in self.gaps):
            raise RescoreError(
                f"utterance {id!r} has no score {name!r}: it has {_listed(others)}, "
                f"and the lists that the model is trained on have {_listed(self.names)}"
            )
        return self.typical[name]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names)) or "none"
