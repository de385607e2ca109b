"""Alshawi and Carter's measures of how strongly the fields of a triple go together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats
from rescore.scorers.trees.symbols import Symbols, Tally, joined
from rescore.scorers.trees.triples import Triples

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
