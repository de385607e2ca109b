"""Choosing a row in each group, and whether to answer with it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np

from rescore.core.columns import OF_THE_WORDS, PARSE, WORDS
from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints, ScoreTable
from rescore.tuning.calibration import Calibrator, logit

SHARE = "share of list"
Measure = Literal["parse", "acoustic", "posterior"]


@dataclass(frozen=True)
class Policy:
    """Hirschman et al.'s rule: the best combined score of N, unless it is under a threshold.

    The posterior is the probability that the winner is right. Its share of the list, under the
    totals times `scale`, cannot say that alone, since a whole list may be wrong; so `calibrator`
    also looks at the winner's own scores.
    """

    weights: Mapping[str, float]
    n: int | None = None
    measure: Measure = "parse"
    threshold: float = -math.inf
    scale: float = 1.0
    calibrator: Calibrator = field(default_factory=Calibrator)

    def totals(self, table: ScoreTable) -> Floats:
        """Combined scores; minus infinity past the first N."""
        totals = table.totals(self.weights)
        return totals if self.n is None else np.where(table.ranks < self.n, totals, -np.inf)

    def shares(self, table: ScoreTable, totals: Floats) -> Floats:
        return table.posteriors(self.scale * totals)

    def signs(self, table: ScoreTable, shares: Floats, rows: Ints) -> dict[str, Floats]:
        """What the posterior is made from. `shares` are those of the chosen rows."""
        scores = dict(zip(table.names, table.values[rows].T, strict=True))
        words = scores[WORDS]
        signs = {SHARE: logit(shares), "log length": np.log1p(words)}
        signs |= {
            f"{n} per word": scores[n] / (words + 1) for n in self.weights if n in OF_THE_WORDS
        }
        return signs | {name: scores[name] for name in self.weights}

    def evidence(self, table: ScoreTable, totals: Floats, rows: Ints) -> Floats:
        """What the threshold applies to, for the chosen row of each group."""
        if self.measure == "posterior":
            return self.calibrator(self.signs(table, self.shares(table, totals)[rows], rows))
        if self.measure == "parse":
            return table.column(PARSE)[rows]
        acoustic = table.column(acoustic_column(table))
        in_reach = np.where(np.isfinite(totals), acoustic, -np.inf)
        return acoustic[rows] - np.maximum.reduceat(in_reach, table.starts)

    @property
    def rejects(self) -> bool:
        return self.threshold > -math.inf

    def to_state(self) -> State:
        return asdict(self)

    @classmethod
    def from_state(cls, state: State) -> Policy:
        restored: State = {"calibrator": Calibrator(**state["calibrator"])}
        return cls(**state | restored)


def acoustic_column(table: ScoreTable) -> str:
    """The recogniser's main score: `acoustic` if there is one, else its first."""
    return "acoustic" if "acoustic" in table.names else table.names[0]


def usable_measures(table: ScoreTable) -> list[Measure]:
    """The first is the default, and wins a tie: the paper's own, if there is a grammar."""
    return ["parse", "posterior", "acoustic"] if PARSE in table.names else ["posterior", "acoustic"]


def best_threshold(evidence: Floats, gains: Floats) -> tuple[float, float]:
    """The threshold that gains most when all below it is rejected, and that gain.

    It lies midway between two values. Of equally good thresholds, the lowest is taken.
    """
    values, which = np.unique(evidence, return_inverse=True)
    kept = np.append(np.cumsum(np.bincount(which, gains)[::-1])[::-1], 0.0)
    best = int(np.argmax(kept >= kept.max() - 1e-9))
    thresholds = np.concatenate(([-np.inf], (values[:-1] + values[1:]) / 2, [values[-1] + 1]))
    return float(thresholds[best]), float(kept[best])


def first_answering_rows(table: ScoreTable, answers: Bools, n: int | None) -> Ints:
    """The first of N that gives an answer, or the first of all where none does."""
    return table.best_rows((answers & (table.ranks < (n or math.inf))).astype(np.float64))


def break_even(wrong_cost: float) -> float:
    """The chance of being right above which answering beats silence."""
    return wrong_cost / (1 + wrong_cost)
