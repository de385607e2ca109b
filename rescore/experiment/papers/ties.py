"""Counts right choices when scores can tie, as if each tie were broken at random."""

from __future__ import annotations

import numpy as np

from rescore.core.table import Bools, Floats, ScoreTable

# Sums of the same terms in another order differ by less than this, and must count as equal.
TOLERANCE = 1e-9


def credit(table: ScoreTable, totals: Floats, right: Bools) -> Floats:
    """For each group, G / N, where N rows tie for the highest total and G of them are right."""
    tied = _level(totals, np.maximum.reduceat(totals, table.starts)[table.groups])
    return _count(table, tied & right) / _count(table, tied)


def top_n_credit(table: ScoreTable, totals: Floats, right: Bools, n: int) -> Floats:
    """For each group, the chance that its one right row is among the first n; 0 if it has none."""
    of_right = np.add.reduceat(totals * right, table.starts)[table.groups]
    tied = _level(totals, of_right)
    ahead = _count(table, (totals > of_right) & ~tied)
    chance = np.clip((n - ahead) / np.maximum(_count(table, tied), 1), 0, 1)
    return chance * (_count(table, right) > 0)


def _level(totals: Floats, others: Floats) -> Bools:
    return np.isclose(totals, others, rtol=TOLERANCE, atol=TOLERANCE)


def _count(table: ScoreTable, marked: Bools) -> Floats:
    return np.bincount(table.groups, marked, len(table)).astype(np.float64)
