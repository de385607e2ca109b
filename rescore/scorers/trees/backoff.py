"""Conditional probabilities that fall back on shorter contexts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.scorers.trees.symbols import Symbols, Tally, joined


class Events(NamedTuple):
    """An outcome at each of some rows of a forest, and its context, the weightiest field first."""

    rows: Ints
    outcomes: Symbols
    context: Sequence[Symbols]

    def histories(self) -> Iterator[Symbols]:
        """The context's first field, its first two, and so on."""
        history = np.zeros(len(self.rows), np.uint64)
        for field in self.context:
            history = joined(history, field)
            yield history


@dataclass(frozen=True)
class Backoff:
    """Witten-Bell interpolation: P(x | h) = (c(h, x) + s t(h) P(x | h')) / (c(h) + s t(h)).

    t(h) is the number of different outcomes after h, s is the smoothing, and h' is h without its
    last field. The recursion ends in a given distribution, or else in the uniform one over the
    known outcomes and one unknown.
    """

    pairs: Tally
    totals: Tally
    reserves: Tally
    outcomes: int

    @classmethod
    def fit(cls, events: Events, smoothing: float) -> Backoff:
        histories = np.concatenate(list(events.histories()))
        pairs = joined(histories, np.tile(events.outcomes, len(events.context)))
        keys, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
        return cls(
            Tally(keys, counts.astype(np.float64)),
            Tally.of(histories),
            Tally.of(histories[firsts], np.full(len(firsts), smoothing)),
            len(np.unique(events.outcomes)),
        )

    def log_probabilities(self, events: Events, base: Floats | None = None) -> Floats:
        result = np.full(len(events.rows), -np.log(self.outcomes + 1)) if base is None else base
        for history in events.histories():
            count, reserve = self.pairs(joined(history, events.outcomes)), self.reserves(history, 1)
            with np.errstate(divide="ignore"):
                mass = np.logaddexp(np.log(count), np.log(reserve) + result)
            result = mass - np.log(self.totals(history) + reserve)
        return result

    def to_state(self) -> State:
        return {
            "pairs": self.pairs.to_state(),
            "totals": self.totals.to_state(),
            "reserves": self.reserves.values,
            "outcomes": self.outcomes,
        }

    @classmethod
    def from_state(cls, state: State) -> Backoff:
        pairs, totals = Tally.from_state(state["pairs"]), Tally.from_state(state["totals"])
        return cls(pairs, totals, Tally(totals.keys, state["reserves"]), state["outcomes"])
