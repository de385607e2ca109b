"""Alshawi and Carter's hill climbing: change the one weight that gains most, until none does."""

from __future__ import annotations

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.table import Floats, Ints, ScoreTable
from rescore.tuning.linear import contested, spreads

# Changes of choice this close together are one change; no weight could sit between them.
RESOLUTION = 1e-9


def best_step(offsets: Ints, totals: Floats, slopes: Floats, gains: Floats) -> tuple[float, float]:
    """The step `x` at which choosing by `totals + x * slopes` gains most, and that gain.

    The step is the middle of the best interval; of equally good ones, the nearest to zero.
    """
    places, changes = np.empty(len(totals)), np.empty(len(totals))
    slopes = np.ascontiguousarray(slopes)
    count, leftmost_gain = _changes_of_choice(offsets, totals, slopes, gains, places, changes)
    if count == 0:
        return 0.0, leftmost_gain
    order = np.argsort(places[:count])
    places = places[order]
    interval_gains = leftmost_gain + np.concatenate(([0.0], np.cumsum(changes[order])))
    margin = max(float(np.median(np.abs(places))), 1e-3)
    edges = np.concatenate(([places[0] - margin], places, [places[-1] + margin]))
    too_narrow = np.diff(edges) <= RESOLUTION * (1 + np.abs(edges[1:]))
    too_narrow[[0, -1]] = False
    interval_gains[too_narrow] = -np.inf
    best = np.flatnonzero(interval_gains >= interval_gains.max() - 1e-9)
    steps = (edges[best] + edges[best + 1]) / 2
    nearest = np.argmin(np.abs(steps))
    return float(steps[nearest]), float(interval_gains[best[nearest]])


@kernel
def _changes_of_choice(
    offsets: Ints, totals: Floats, slopes: Floats, gains: Floats, places: Floats, changes: Floats
) -> tuple[int, float]:
    """Walk each group's upper envelope from the left, noting where the gain changes."""
    count = 0
    leftmost_gain = 0.0
    for group in range(len(offsets) - 1):
        start, end = offsets[group], offsets[group + 1]
        leader = start
        for row in range(start + 1, end):
            level = slopes[row] == slopes[leader]
            if slopes[row] < slopes[leader] or (level and totals[row] > totals[leader]):
                leader = row
        leftmost_gain += gains[leader]
        while True:
            successor = -1
            place = np.inf
            for row in range(start, end):
                if slopes[row] > slopes[leader]:
                    crossing = (totals[leader] - totals[row]) / (slopes[row] - slopes[leader])
                    if crossing < place:
                        successor, place = row, crossing
            if successor < 0:
                break
            if gains[successor] != gains[leader]:
                places[count] = place
                changes[count] = gains[successor] - gains[leader]
                count += 1
            leader = successor
    return count, leftmost_gain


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
