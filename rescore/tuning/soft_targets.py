"""Weights for the fewest word errors, from a criterion that learns from few lists.

The target for a list gives every row a share that falls with its errors, so a row with two errors
is told from a row with five. The loss is the cross-entropy of the softmax of the totals against
it. It is convex, and a list teaches something even when its first row is already the best.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from rescore.core.table import Floats, Ints, ScoreTable
from rescore.tuning.folds import out_of_fold
from rescore.tuning.linear import contested, spreads

# Each further error divides a row's share by e to this power. Values from 3 to 5 did equally well
# with about 100 tuning lists from six corpora; 2 and infinity did worse.
SHARPNESS = 4.0


def soft_target_weights(
    table: ScoreTable, gains: Floats, l2: float = 1.0, rising: Collection[str] = ()
) -> dict[str, float]:
    """The columns in `rising` are evidence for a row, so they never get a negative weight.

    >>> table = ScoreTable.from_columns("ab", [2, 2], {"lm": [0, 1, 1, 0], "odd": [1, 0, 0, 1]})
    >>> weights = soft_target_weights(table, np.array([-1.0, 0, 0, -2]), rising=["odd"])
    >>> weights["lm"] > 0, weights["odd"]
    (True, 0.0)
    """
    from scipy.optimize import minimize

    keep = contested(table, gains)
    if not keep.any():
        return dict.fromkeys(table.names, 0.0)
    table, gains = table.keep_rows(keep), gains[keep]
    # Columns of one size make the penalty fair and the search well conditioned.
    scale = spreads(table)
    features = (table.values - table.values[table.starts][table.groups]) / scale
    targets = table.posteriors(SHARPNESS * gains)

    def objective(weights: Floats) -> tuple[float, Floats]:
        logs = _log_posteriors(table, features @ weights)
        loss = l2 / 2 * weights @ weights - targets @ logs
        return float(loss), features.T @ (np.exp(logs) - targets) + l2 * weights

    bounds = [(0 if name in rising else None, None) for name in table.names]
    found = minimize(objective, np.zeros(len(scale)), jac=True, method="L-BFGS-B", bounds=bounds)
    return dict(zip(table.names, (found.x / scale).tolist(), strict=True))


def held_out_soft_totals(
    table: ScoreTable, gains: Floats, folds: Ints, l2: float = 1.0, rising: Collection[str] = ()
) -> Floats:
    """Each row's total under weights fitted on the other folds. `folds` has each group's fold."""
    parts, order = out_of_fold(
        folds[table.groups],
        fit=lambda others: soft_target_weights(table.keep_rows(others), gains[others], l2, rising),
        score=lambda weights, held_out: table.totals(weights)[held_out],
    )
    return np.concatenate(parts)[order]


def target_likelihoods(table: ScoreTable, totals: Floats, gains: Floats) -> Floats:
    """Minus the loss of each group in which the choice matters: finer than a count of errors."""
    terms = table.posteriors(SHARPNESS * gains) * _log_posteriors(table, totals)
    return np.add.reduceat(terms, table.starts)[contested(table, gains)[table.starts]]


def _log_posteriors(table: ScoreTable, totals: Floats) -> Floats:
    shifted = totals - np.maximum.reduceat(totals, table.starts)[table.groups]
    return shifted - np.log(np.add.reduceat(np.exp(shifted), table.starts))[table.groups]
