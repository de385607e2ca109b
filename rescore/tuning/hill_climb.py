"""Alshawi and Carter's hill climbing: change the one weight that gains most, until none does."""

from __future__ import annotations

import numpy as np

from rescore.table import Floats, ScoreTable
from rescore.tuning.line_search import best_step
from rescore.tuning.linear import contested, spreads


def hill_climb(
    table: ScoreTable, gains: Floats, start: Floats, restarts: int = 0, seed: int = 0
) -> Floats:
    """The best weights reached from `start` and from `restarts` random points around it."""
    keep = contested(table, gains)
    if not keep.any():
        return start
    table, gains = table.keep_rows(keep), gains[keep]
    scale = spreads(table)
    random = np.random.default_rng(seed)
    reach = np.sqrt(np.mean((start * scale) ** 2)) or 1.0
    starts = [start] + [
        start + random.normal(0, reach / 2, len(start)) / scale * (start != 0)
        for _ in range(restarts)
    ]
    return max((_climb(table, gains, point) for point in starts), key=lambda end: end[1])[0]


def _climb(table: ScoreTable, gains: Floats, weights: Floats) -> tuple[Floats, float]:
    columns = np.ascontiguousarray(table.values.T)

    def totals_and_gain(point: Floats) -> tuple[Floats, float]:
        totals = np.einsum("rc,c->r", table.values, point)
        return totals, float(gains[table.best_rows(totals)].sum())

    totals, gain = totals_and_gain(weights)
    while True:
        searches = [best_step(table.offsets, totals, column, gains) for column in columns]
        index = max(range(len(searches)), key=lambda column: searches[column][1])
        moved = weights.copy()
        moved[index] += searches[index][0]
        moved_totals, moved_gain = totals_and_gain(moved)
        if moved_gain <= gain + 1e-9:
            return weights, gain
        weights, totals, gain = moved, moved_totals, moved_gain
