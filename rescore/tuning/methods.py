"""Weights by a named method, or by the method that does best on held-out groups."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rescore.core.progress import track
from rescore.core.table import Floats, Ints, ScoreTable, Weights
from rescore.tuning.folds import out_of_fold
from rescore.tuning.gradient import expected_loss_weights, log_linear_weights
from rescore.tuning.hill_climb import hill_climb
from rescore.tuning.linear import least_squares_weights, normalised_weights, spreads
from rescore.tuning.settings import Method, TuningSettings

# The earlier wins a tie.
CONTENDERS: tuple[Method, ...] = ("log_linear", "expected_loss", "hill_climb")
# Each holds a copy of the table.
THREADS = 2


@dataclass(frozen=True)
class Tuned:
    """`held_out` has each row's total under the weights that the other folds give."""

    weights: dict[str, float]
    method: Method
    held_out: Floats


def tune_weights(
    table: ScoreTable,
    gains: Floats,
    settings: TuningSettings,
    folds: Ints,
    fixed: Weights | None = None,
) -> Tuned:
    """Weights for the columns that are not fixed. `folds` gives each group's fold."""
    methods = CONTENDERS if settings.method == "auto" else (settings.method,)
    if len(np.unique(folds)) < 2:
        weights = fit_weights(table, gains, replace(settings, method=methods[0]), fixed)
        return Tuned(weights, methods[0], table.totals(weights))
    held_out = {
        method: held_out_totals(table, gains, replace(settings, method=method), folds, fixed)
        for method in track(methods, "Comparing tuning methods")
    }
    best = max(methods, key=lambda method: gains[table.best_rows(held_out[method])].sum())
    weights = fit_weights(table, gains, replace(settings, method=best), fixed)
    return Tuned(weights, best, held_out[best])


def held_out_totals(
    table: ScoreTable,
    gains: Floats,
    settings: TuningSettings,
    folds: Ints,
    fixed: Weights | None = None,
) -> Floats:
    """Each row's total under weights fitted on the other folds."""
    parts, order = out_of_fold(
        folds[table.groups],
        fit=lambda others: fit_weights(table.keep_rows(others), gains[others], settings, fixed),
        score=lambda weights, held_out: table.totals(weights)[held_out],
        threads=THREADS,
    )
    return np.concatenate(parts)[order]


def fit_weights(
    table: ScoreTable, gains: Floats, settings: TuningSettings, fixed: Weights | None = None
) -> dict[str, float]:
    """Weights by one method; `auto` counts as log-linear."""
    fixed = dict(fixed or {})
    fixed_totals = table.totals(fixed)
    weights = {name: fixed.get(name, 0.0) for name in table.names}
    free = table.keep_columns(name for name in table.names if name not in fixed)
    if settings.method == "fixed" or not free.names:
        return weights
    if fixed_totals.any():
        learned = _fit_beside_fixed(free, fixed_totals, gains, settings)
    else:
        learned = _fit(free, gains, settings)
    return weights | dict(zip(free.names, learned.tolist(), strict=True))


def _fit(table: ScoreTable, gains: Floats, settings: TuningSettings) -> Floats:
    match settings.method:
        case "normalised":
            return normalised_weights(table, gains)
        case "least_squares":
            return least_squares_weights(table, gains)
        case "hill_climb":
            start = least_squares_weights(table, gains)
            return hill_climb(table, gains, start, settings.restarts, settings.seed)
        case "expected_loss":
            return expected_loss_weights(table, gains, settings.l2)
        case _:
            return log_linear_weights(table, gains, settings.l2)


def _fit_beside_fixed(
    free: ScoreTable, fixed_totals: Floats, gains: Floats, settings: TuningSettings
) -> Floats:
    """Only ratios matter, so the fixed columns are tuned as one, and that one is scaled to 1."""
    joined = replace(
        free, names=("", *free.names), values=np.column_stack((fixed_totals, free.values))
    )
    weights = _fit(joined, gains, settings)
    if weights[0] > 0:
        return weights[1:] / weights[0]
    # The data would rather reverse the fixed weights. The nearest thing is to outweigh them.
    weights, scale = _fit(free, gains, settings), spreads(joined)
    strength = np.linalg.norm(weights * scale[1:])
    return weights * (100 * scale[0] / strength) if strength else weights
