"""The grid over N, weights and threshold. It only re-weights and truncates a stored table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from rescore.core.columns import PARSE, WORDS
from rescore.core.compiled import kernel
from rescore.core.progress import track
from rescore.core.table import Floats, Ints, ScoreTable
from rescore.evaluation.judged import JudgedTable, Objective
from rescore.rescoring.decision import SHARE, Policy, usable_measures
from rescore.training.config.schema import Config
from rescore.tuning.calibration import logistic, logit
from rescore.tuning.linear import spreads

DEFAULT_STEPS = 21


def default_lengths(judged: JudgedTable) -> Sequence[float]:
    longest = int(judged.table.sizes.max())
    spaced = np.geomspace(1, longest, DEFAULT_STEPS).round().astype(int).tolist()
    return sorted({*range(1, min(longest, 10) + 1), *spaced})


def default_weight(judged: JudgedTable, policy: Policy) -> dict[str, Sequence[float]]:
    """The parse score's weight, from nothing to well past its tuned value."""
    table = judged.table
    name = PARSE if PARSE in table.names else WORDS
    tuned = policy.weights.get(name, 0.0)
    totals = replace(table, names=("",), values=table.totals(policy.weights)[:, None])
    reach = max(2 * abs(tuned), 2 * spreads(totals)[0] / spreads(table.keep_columns([name]))[0])
    return {name: _round_steps(min(2 * tuned, 0), reach)}


def default_thresholds(judged: JudgedTable, policy: Policy) -> Sequence[float]:
    table = judged.table
    totals = policy.totals(table)
    rows = table.best_rows(totals)
    evidence = policy.evidence(table, totals, rows)
    answering = evidence[judged.answers[rows]] if judged.answers[rows].any() else evidence
    return _round_steps(*np.quantile(answering, [0.005, 0.995]))


def _round_steps(low: float, high: float) -> Sequence[float]:
    step = float(f"{(high - low) / DEFAULT_STEPS or 1:.1g}")
    numbers = range(int(np.floor(low / step)), int(np.ceil(high / step)) + 1)
    return [float(f"{number * step:.12g}") for number in numbers]


N, THRESHOLD, WEIGHT = "n", "threshold", "weight."
MEASURES = ("correct", "incorrect", "no_answer", "score", "wer")

# The values of `n`, of each `weight.NAME` and of `threshold`.
Axes = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Grid:
    """A point for each combination of the axes' values; the last axis varies fastest."""

    axes: Axes
    measures: Mapping[str, Floats]

    def points(self) -> Iterator[tuple[float, ...]]:
        columns = zip(*(column.tolist() for column in self.measures.values()), strict=True)
        return (a + b for a, b in zip(product(*self.axes.values()), columns, strict=True))

    def best(self, objective: Objective) -> dict[str, float]:
        merits = -self.measures["wer"] if objective == "wer" else self.measures["score"]
        index = int(np.argmax(merits))
        places = np.unravel_index(index, [len(axis) for axis in self.axes.values()])
        point = {
            name: axis[int(at)] for (name, axis), at in zip(self.axes.items(), places, strict=True)
        }
        return point | {name: float(column[index]) for name, column in self.measures.items()}


@dataclass(frozen=True)
class Sweeps:
    """The grid that was asked for, and through its best point a curve along each axis.

    `surface` is N against the first weight.
    """

    split: str
    objective: Objective
    policy: Policy
    grid: Grid
    curves: Mapping[str, Grid]
    surface: Grid

    def best_settings(self) -> dict[str, Any]:
        """The keys of a configuration that make a model apply the best point."""
        point, policy = self.grid.best(self.objective), self.policy
        swept = {n.removeprefix(WEIGHT): w for n, w in point.items() if n.startswith(WEIGHT)}
        threshold = point.get(THRESHOLD, policy.threshold)
        return {
            "weights": {**policy.weights, **swept},
            "n": point.get(N, policy.n),
            "tuning": {"method": "fixed"},
            "rejection": {"measure": policy.measure, "threshold": str(threshold)},
        }


def run_sweeps(
    judged: JudgedTable, policy: Policy, config: Config, objective: Objective, split: str
) -> Sweeps:
    """What is not swept keeps its tuned value. With nothing named, N and one weight are swept.

    Thresholds that the user gives are parse scores, unless the configuration names a measure.
    """
    wanted = config.sweep
    measure = config.rejection.measure or usable_measures(judged.table)[0]
    judged.table.check_names(wanted.weights)
    if wanted.threshold and measure != policy.measure:
        policy = replace(policy, measure=measure, threshold=-np.inf)
    weights = {WEIGHT + name: values for name, values in wanted.weights.items()}
    given = {
        name: v for name, v in {N: wanted.n, **weights, THRESHOLD: wanted.threshold}.items() if v
    }
    shown = {N: default_lengths(judged), **weights}
    if not weights:
        shown |= {WEIGHT + name: steps for name, steps in default_weight(judged, policy).items()}
    grid = sweep(judged, policy, given or shown)
    best = grid.best(objective)
    if objective != "wer":
        shown[THRESHOLD] = default_thresholds(judged, policy)
    shown |= {
        name: values for name, values in given.items() if len(values) > 1 or name not in shown
    }
    centre = {name: [best[name]] for name in grid.axes}

    def through_best(*names: str) -> Grid:
        axes = {**centre, **{name: sorted(shown[name]) for name in names}}
        measures = sweep(judged, policy, axes).measures
        return Grid({name: axes[name] for name in _in_order(names)}, measures)

    curves = {name: through_best(name) for name in shown}
    surface = through_best(N, next(name for name in shown if name.startswith(WEIGHT)))
    return Sweeps(split, objective, policy, grid, curves, surface)


def sweep(judged: JudgedTable, policy: Policy, axes: Axes) -> Grid:
    table, axes = judged.table, {name: axes[name] for name in _in_order(list(axes))}
    names = [name.removeprefix(WEIGHT) for name in axes if name.startswith(WEIGHT)]
    swept = np.array([table.column(name) for name in names]).reshape(len(names), len(table.ranks))
    fixed = table.totals({name: w for name, w in policy.weights.items() if name not in names})
    thresholds = np.array(axes.get(THRESHOLD, [policy.threshold]))
    lengths = axes.get(N, [policy.n or int(table.sizes.max())])
    settings = list(product(lengths, *(axes[WEIGHT + name] for name in names)))
    measures = np.empty((len(settings), len(MEASURES), len(thresholds)))
    choose = _Chooser(table, policy)
    for index, (n, *weights) in enumerate(track(settings, "Sweeping")):
        totals = fixed + sum(weight * column for weight, column in zip(weights, swept, strict=True))
        measures[index] = _measure(judged, *choose(totals, int(n)), thresholds)
    return Grid(axes, {name: measures[:, at].ravel() for at, name in enumerate(MEASURES)})


def _measure(judged: JudgedTable, rows: Ints, evidence: Floats, thresholds: Floats) -> Floats:
    answers, right = judged.answers[rows], judged.correct[rows]

    def share_reaching(values: Floats) -> Floats:
        return 100 * (len(values) - np.searchsorted(np.sort(values), thresholds)) / len(rows)

    correct = share_reaching(evidence[answers & right])
    incorrect = share_reaching(evidence[answers & ~right])
    wer = 100 * judged.word_errors[rows].sum() / max(judged.reference_words.sum(), 1)
    unanswered = np.maximum(100 - correct - incorrect, 0)
    return np.array(
        [correct, incorrect, unanswered, correct - incorrect, np.full(len(correct), wer)]
    )


class _Chooser:
    """Gives what `Policy` gives, with all that does not depend on the totals worked out once."""

    def __init__(self, table: ScoreTable, policy: Policy) -> None:
        self._table, self._policy = table, policy
        if policy.measure == "posterior":
            even_shares = np.full(len(table.ranks), 0.5)
            signs = policy.signs(table, even_shares, np.arange(len(table.ranks)))
            self._log_odds = policy.calibrator.log_odds(signs)

    def __call__(self, totals: Floats, n: int) -> tuple[Ints, Floats]:
        """The chosen rows, and what the threshold applies to."""
        table, policy = self._table, self._policy
        rows, shares = np.empty(len(table), np.int64), np.empty(len(table))
        scale = policy.scale if policy.measure == "posterior" else 0.0
        _best_of_first(table.offsets, totals, min(n, len(totals)), scale, rows, shares)
        if policy.measure == "posterior":
            weight = policy.calibrator.weights.get(SHARE, 0.0)
            return rows, logistic(self._log_odds[rows] + weight * logit(shares))
        if policy.measure == "acoustic":
            totals = np.where(table.ranks < n, totals, -np.inf)
        return rows, policy.evidence(table, totals, rows)


@kernel
def _best_of_first(
    offsets: Ints, totals: Floats, n: int, scale: float, rows: Ints, shares: Floats
) -> None:
    for group in range(len(rows)):
        start, end = offsets[group], min(offsets[group] + n, offsets[group + 1])
        best = start
        for row in range(start + 1, end):
            if totals[row] > totals[best]:
                best = row
        rows[group] = best
        if scale:
            odds = 0.0
            for row in range(start, end):
                odds += np.exp(scale * (totals[row] - totals[best]))
            shares[group] = 1 / odds


def _in_order(names: Sequence[str]) -> list[str]:
    return sorted(names, key=lambda name: (name != N, name == THRESHOLD))
