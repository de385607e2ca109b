"""Smooth training criteria, minimised with L-BFGS under an L2 penalty.

With P the softmax of the totals in a group, the log-linear loss is -ln P(the best rows), and the
expected loss is the mean under P of each row's shortfall from the best gain.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rescore.core.table import Floats, ScoreTable
from rescore.tuning.linear import best_in_group, contested, spreads

# From the totals of all rows to the loss and its derivative by each total.
Criterion = Callable[[Floats], tuple[float, Floats]]


def log_linear_loss(table: ScoreTable, gains: Floats) -> Criterion:
    barred = np.where(best_in_group(table, gains), 0.0, -np.inf)

    def criterion(totals: Floats) -> tuple[float, Floats]:
        log_mass, posteriors = _softmax(table, totals)
        best_log_mass, best_posteriors = _softmax(table, totals + barred)
        return log_mass - best_log_mass, posteriors - best_posteriors

    return criterion


def expected_loss(table: ScoreTable, gains: Floats) -> Criterion:
    losses = np.maximum.reduceat(gains, table.starts)[table.groups] - gains

    def criterion(totals: Floats) -> tuple[float, Floats]:
        posteriors = table.posteriors(totals)
        risks = np.add.reduceat(posteriors * losses, table.starts)
        return float(risks.sum()), posteriors * (losses - risks[table.groups])

    return criterion


def minimise(
    features: Any,
    criterion: Criterion,
    l2: float,
    start: Floats,
    steps: int = 200,
    signs: Sequence[int] = (),
) -> Floats:
    """The weights that minimise `criterion(features @ weights) + l2 / 2 * |weights|^2`.

    A weight whose sign is 1 stays at 0 or above, and one whose sign is -1 at 0 or below.
    """
    from scipy.optimize import minimize

    transposed = features.T

    def objective(weights: Floats) -> tuple[float, Floats]:
        loss, slope = criterion(features @ weights)
        return loss + l2 / 2 * float(weights @ weights), transposed @ slope + l2 * weights

    if len(start) == 0:
        return start
    options = {"maxiter": steps, "ftol": 1e-7}
    bounds = [(0 if sign > 0 else None, 0 if sign < 0 else None) for sign in signs] or None
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.asarray(found.x)


def log_linear_weights(
    table: ScoreTable, gains: Floats, l2: float = 1.0, signs: Sequence[int] = ()
) -> Floats:
    return _fit(table, gains, log_linear_loss, l2, np.zeros(len(table.names)), signs)


def expected_loss_weights(table: ScoreTable, gains: Floats, l2: float = 1.0) -> Floats:
    """The expected loss is not convex, so the search starts from the log-linear weights."""
    return _fit(table, gains, expected_loss, l2, log_linear_weights(table, gains, l2))


def posterior_scale(table: ScoreTable, totals: Floats, gains: Floats) -> float:
    """The positive factor under which the softmax of the totals best predicts the best rows."""
    alone = ScoreTable(table.ids, table.offsets, ("total",), totals[:, None])
    floor = 0.01 / spreads(alone)[0]
    return float(max(log_linear_weights(alone, gains, l2=0.1)[0], floor))


def _fit(
    table: ScoreTable,
    gains: Floats,
    loss: Callable[[ScoreTable, Floats], Criterion],
    l2: float,
    start: Floats,
    signs: Sequence[int] = (),
) -> Floats:
    keep = contested(table, gains)
    if not keep.any():
        return start
    table = table.keep_rows(keep)
    # Columns of one size make the penalty fair and the search well conditioned.
    scale = spreads(table)
    features = (table.values - table.values[table.starts][table.groups]) / scale
    return minimise(features, loss(table, gains[keep]), l2, start * scale, signs=signs) / scale


def _softmax(table: ScoreTable, totals: Floats) -> tuple[float, Floats]:
    """The log normalisers summed over groups, and each row's probability."""
    peaks = np.maximum.reduceat(totals, table.starts)
    odds = np.exp(totals - peaks[table.groups])
    sums = np.add.reduceat(odds, table.starts)
    return float((peaks + np.log(sums)).sum()), odds / sums[table.groups]
