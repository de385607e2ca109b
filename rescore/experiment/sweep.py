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
from rescore.evaluation.outcomes import Objective, score
from rescore.rescoring.decision import SHARE, DecisionRule, score_measure, usable_measures
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.training.config.schema import Config
from rescore.tuning.calibration import logistic, logit
from rescore.tuning.linear import spreads

DEFAULT_STEPS = 21


def default_lengths(lists: LabelledLists) -> Sequence[float]:
    longest = int(lists.table.sizes.max())
    spaced = np.geomspace(1, longest, DEFAULT_STEPS).round().astype(int).tolist()
    return sorted({*range(1, min(longest, 10) + 1), *spaced})


def default_weight(lists: LabelledLists, rule: DecisionRule) -> dict[str, Sequence[float]]:
    """The parse score's weight, from nothing to well past its tuned value."""
    table = lists.table
    name = PARSE if PARSE in table.names else WORDS
    tuned = rule.weights.get(name, 0.0)
    totals = replace(table, names=("",), values=table.totals(rule.weights)[:, None])
    reach = max(2 * abs(tuned), 2 * spreads(totals)[0] / spreads(table.keep_columns([name]))[0])
    return {name: _round_steps(min(2 * tuned, 0), reach)}


def default_thresholds(lists: LabelledLists, rule: DecisionRule) -> Sequence[float]:
    table = lists.table
    rows, evidence = _Chooser(table, rule)(rule.totals(table), rule.n or len(table.ranks))
    answering = (
        evidence[lists.scored.answers[rows]] if lists.scored.answers[rows].any() else evidence
    )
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
    rule: DecisionRule
    grid: Grid
    curves: Mapping[str, Grid]
    surface: Grid

    def best_settings(self) -> dict[str, Any]:
        """The keys of a configuration that make a model apply the best point."""
        point, rule = self.grid.best(self.objective), self.rule
        swept = {n.removeprefix(WEIGHT): w for n, w in point.items() if n.startswith(WEIGHT)}
        threshold = point.get(THRESHOLD, rule.threshold)
        return {
            "weights": {**rule.weights, **swept},
            "n": point.get(N, rule.n),
            "tuning": {"method": "fixed"},
            "rejection": {"measure": rule.measure, "threshold": str(threshold)},
        }


def run_sweeps(lists: LabelledLists, rule: DecisionRule, config: Config, split: str) -> Sweeps:
    """What is not swept keeps its tuned value. With nothing named, N and one weight are swept.

    Thresholds that the user gives are parse scores, unless the configuration names a measure.
    """
    wanted, objective = config.sweep, lists.objective
    measure = config.rejection.measure or usable_measures(lists.table)[0]
    lists.table.check_names(wanted.weights)
    if wanted.threshold and measure != rule.measure:
        rule = replace(rule, measure=measure, threshold=-np.inf)
    weights = {WEIGHT + name: values for name, values in wanted.weights.items()}
    given = {
        name: v for name, v in {N: wanted.n, **weights, THRESHOLD: wanted.threshold}.items() if v
    }
    shown = {N: default_lengths(lists), **weights}
    if not weights:
        shown |= {WEIGHT + name: steps for name, steps in default_weight(lists, rule).items()}
    grid = sweep(lists, rule, given or shown)
    best = grid.best(objective)
    if objective != "wer":
        shown[THRESHOLD] = default_thresholds(lists, rule)
    shown |= {
        name: values for name, values in given.items() if len(values) > 1 or name not in shown
    }
    centre = {name: [best[name]] for name in grid.axes}

    def through_best(*names: str) -> Grid:
        axes = {**centre, **{name: sorted(shown[name]) for name in names}}
        measures = sweep(lists, rule, axes).measures
        return Grid({name: axes[name] for name in _in_order(names)}, measures)

    curves = {name: through_best(name) for name in shown}
    surface = through_best(N, next(name for name in shown if name.startswith(WEIGHT)))
    return Sweeps(split, objective, rule, grid, curves, surface)


def sweep(lists: LabelledLists, rule: DecisionRule, axes: Axes) -> Grid:
    table, axes = lists.table, {name: axes[name] for name in _in_order(list(axes))}
    names = [name.removeprefix(WEIGHT) for name in axes if name.startswith(WEIGHT)]
    swept = np.array([table.column(name) for name in names]).reshape(len(names), len(table.ranks))
    fixed = table.totals({name: w for name, w in rule.weights.items() if name not in names})
    thresholds = np.array(axes.get(THRESHOLD, [rule.threshold]))
    lengths = axes.get(N, [rule.n or int(table.sizes.max())])
    settings = list(product(lengths, *(axes[WEIGHT + name] for name in names)))
    measures = np.empty((len(settings), len(MEASURES), len(thresholds)))
    choose = _Chooser(table, rule)
    for index, (n, *weights) in enumerate(track(settings, "Sweeping")):
        totals = fixed + sum(weight * column for weight, column in zip(weights, swept, strict=True))
        measures[index] = _measure(lists, *choose(totals, int(n)), thresholds)
    return Grid(axes, {name: measures[:, at].ravel() for at, name in enumerate(MEASURES)})


def _measure(lists: LabelledLists, rows: Ints, evidence: Floats, thresholds: Floats) -> Floats:
    answers, right = lists.scored.answers[rows], lists.correct[rows]

    def share_reaching(values: Floats) -> Floats:
        return 100 * (len(values) - np.searchsorted(np.sort(values), thresholds)) / len(rows)

    correct = share_reaching(evidence[answers & right])
    incorrect = share_reaching(evidence[answers & ~right])
    wer = 100 * lists.word_errors[rows].sum() / max(lists.reference_words.sum(), 1)
    unanswered = np.maximum(100 - correct - incorrect, 0)
    return np.array(
        [correct, incorrect, unanswered, score(correct, incorrect), np.full(len(correct), wer)]
    )


class _Chooser:
    """Decides as the rule does, with what does not depend on the totals worked out once."""

    def __init__(self, table: ScoreTable, rule: DecisionRule) -> None:
        self._table, self._rule = table, rule
        if rule.measure == "posterior":
            even_shares = np.full(len(table.ranks), 0.5)
            features = rule.confidence_features(table, even_shares, np.arange(len(table.ranks)), ())
            self._log_odds = rule.calibrator.log_odds(features)

    def __call__(self, totals: Floats, n: int) -> tuple[Ints, Floats]:
        """The chosen rows, and what the threshold applies to."""
        table, rule = self._table, self._rule
        rows, shares = np.empty(len(table), np.int64), np.empty(len(table))
        scale = rule.scale if rule.measure == "posterior" else 0.0
        _best_of_first(table.offsets, totals, min(n, len(totals)), scale, rows, shares)
        if rule.measure == "posterior":
            weight = rule.calibrator.weights.get(SHARE, 0.0)
            return rows, logistic(self._log_odds[rows] + weight * logit(shares))
        if rule.measure == "acoustic":
            totals = np.where(table.ranks < n, totals, -np.inf)
        return rows, score_measure(rule.measure, table, totals, rows)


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
