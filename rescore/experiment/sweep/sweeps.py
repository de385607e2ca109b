"""The sweeps of one report: the grid that was asked for, the curves through it, and its advice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rescore.core.columns import PARSE, WORDS
from rescore.evaluation.outcomes import Objective
from rescore.experiment.sweep.grid import (
    THRESHOLD,
    WEIGHT,
    Axes,
    Grid,
    N,
    Point,
    decide,
    gains_at,
    in_order,
    own_point,
    sweep,
)
from rescore.experiment.sweep.replay import CONFIDENCE, SweptSystem
from rescore.rescoring.decision import usable_measures
from rescore.training.config.schema import Config, Rejection, Sweep
from rescore.tuning.linear import spreads

DEFAULT_STEPS = 21
# The best of some hundred points beats the tuned one by luck, often by two standard errors.
CLEAR_GAIN = 2.5
# A confidence of 1 would make a wrong answer infinitely costly.
HIGHEST_CONFIDENCE = 1 - 1e-9


@dataclass(frozen=True)
class Sweeps:
    """`own` is where training left the system, and `best` the best point of `grid`.

    `advised` is one of these two. The `curves` go through it along each axis, and so does
    `surface`, which is N against the first weight. Thresholds are on `measure`.
    """

    split: str
    system: SweptSystem
    measure: str
    grid: Grid
    own: Point
    best: Point
    advised: Point
    curves: Mapping[str, Grid]
    surface: Grid

    @property
    def objective(self) -> Objective:
        return self.system.whole.lists.objective

    def advice(self, config: Config) -> dict[str, Any]:
        """The keys that make a model apply the advised point, in the system that was swept."""
        point, rule = self.advised, self.system.rule
        swept = {n.removeprefix(WEIGHT): w for n, w in point.items() if n.startswith(WEIGHT)}
        keys: dict[str, Any] = {
            "weights": {**rule.weights, **swept},
            "n": point[N] if point.get(N, self.own[N]) != self.own[N] else rule.n,
            "tuning": {"method": "fixed"},
        }
        if self.objective != "wer":
            keys["rejection"] = self._rejection(config.rejection)
        if config.system == "auto":
            keys["system"] = "full" if self.system.is_full else "paper"
        return keys

    def _rejection(self, given: Rejection) -> dict[str, Any]:
        rule, cost = self.system.rule, given.wrong_cost
        keys: dict[str, Any] = {"measure": rule.measure, "threshold": str(rule.threshold)}
        if THRESHOLD in self.grid.axes and self.measure == CONFIDENCE:
            least = min(max(self.advised[THRESHOLD], 0), HIGHEST_CONFIDENCE)
            cost = least / (1 - least)
        elif THRESHOLD in self.grid.axes:
            keys = {"measure": self.measure, "threshold": str(self.advised[THRESHOLD])}
        if cost != Rejection.wrong_cost:
            keys["wrong_cost"] = cost
        return keys | ({"confirm": list(given.confirm)} if given.confirm else {})


def run_sweeps(system: SweptSystem, config: Config, split: str, hide_wer: bool = False) -> Sweeps:
    """With nothing named under `sweep`, N and one weight are swept.

    The best point of a grid that the user gave is always advised. That of the default grid is
    advised only if it clearly beats the tuned one, and no edits follow that might gain the same.
    """
    lists, measure = system.whole.lists, _measure(system, config)
    lists.table.check_names(config.sweep.weights)
    tuned, given = own_point(system, measure), _given_axes(config.sweep)
    shown = {N: _default_lengths(system)} | {n: v for n, v in given.items() if n.startswith(WEIGHT)}
    if len(shown) == 1:
        shown |= _default_weight(system)
    grid = sweep(system, given or shown, measure, hide_wer)
    if lists.objective != "wer":
        shown[THRESHOLD] = _default_thresholds(system, measure)
    shown |= {name: steps for name, steps in given.items() if len(steps) > 1 or name not in shown}
    at_tuned = sweep(system, {}, system.measure, hide_wer).measures
    own = {name: tuned[name] for name in shown} | {n: float(v[0]) for n, v in at_tuned.items()}
    best = grid.best(lists.objective, tuned)
    changes = gains_at(system, best, measure) - gains_at(system, {}, system.measure)
    is_clear = changes.sum() > CLEAR_GAIN * np.sqrt(changes @ changes)
    advised = best if given or (is_clear and system.wer_after_edits is None) else own
    centre = {name: [advised[name]] for name in grid.axes}

    def through_advised(*names: str) -> Grid:
        axes = {**centre, **{name: sorted(shown[name]) for name in names}}
        measures = sweep(system, axes, measure, hide_wer).measures
        return Grid({name: axes[name] for name in in_order(names)}, measures)

    curves = {name: through_advised(name) for name in shown}
    surface = through_advised(N, next(name for name in shown if name.startswith(WEIGHT)))
    return Sweeps(split, system, measure, grid, own, best, advised, curves, surface)


def _measure(system: SweptSystem, config: Config) -> str:
    """The user's thresholds are parse scores, unless a measure is named or they are confidences."""
    thresholds = config.sweep.threshold
    if not thresholds:
        return system.measure
    measure = config.rejection.measure or usable_measures(system.whole.lists.table)[0]
    are_confidences = not config.rejection.measure and min(thresholds) >= 0 and max(thresholds) > 0
    if measure == "posterior" or are_confidences:
        return CONFIDENCE if system.is_full else "posterior"
    return measure


def _given_axes(wanted: Sweep) -> dict[str, Sequence[float]]:
    weights = {WEIGHT + name: values for name, values in wanted.weights.items()}
    axes = {N: wanted.n, **weights, THRESHOLD: wanted.threshold}
    return {name: values for name, values in axes.items() if values}


def _default_lengths(system: SweptSystem) -> Sequence[float]:
    longest = system.longest
    if system.by_length:
        return sorted({*system.by_length, longest})
    spaced = np.geomspace(1, longest, DEFAULT_STEPS).round().astype(int).tolist()
    return sorted({*range(1, min(longest, 10) + 1), *spaced, system.rule.n or longest})


def _default_weight(system: SweptSystem) -> Axes:
    """The parse score's weight, from nothing to well past its tuned value, which is among them."""
    table, weights = system.whole.lists.table, system.rule.weights
    name = PARSE if PARSE in table.names else WORDS
    tuned = weights.get(name, 0.0)
    totals = replace(table, names=("",), values=table.totals(weights)[:, None])
    reach = max(2 * abs(tuned), 2 * spreads(totals)[0] / spreads(table.keep_columns([name]))[0])
    low = min(2 * tuned, 0) if name == PARSE else -reach
    return {WEIGHT + name: sorted({*_round_steps(low, reach), tuned})}


def _default_thresholds(system: SweptSystem, measure: str) -> Sequence[float]:
    if measure == CONFIDENCE:
        return _round_steps(0, 1)
    ((_, found),) = decide(system, {}, measure)
    evidence = found.evidence[found.possible] if found.possible.any() else found.evidence
    return _round_steps(*np.quantile(evidence, [0.005, 0.995]))


def _round_steps(low: float, high: float) -> Sequence[float]:
    step = float(f"{(high - low) / DEFAULT_STEPS or 1:.1g}")
    numbers = range(int(np.floor(low / step)), int(np.ceil(high / step)) + 1)
    return [float(f"{number * step:.12g}") for number in numbers]
