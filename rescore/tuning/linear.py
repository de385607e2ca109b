"""Alshawi and Carter's closed-form weights: relativising, normalised weights, least squares."""

from __future__ import annotations

import numpy as np

from rescore.core.table import Bools, Floats, ScoreTable


def best_in_group(table: ScoreTable, scores: Floats) -> Bools:
    """Marks the rows that share their group's highest score."""
    return scores == np.maximum.reduceat(scores, table.starts)[table.groups]


def contested(table: ScoreTable, gains: Floats) -> Bools:
    """Marks the rows of the groups in which the choice matters."""
    differ = np.maximum.reduceat(gains, table.starts) > np.minimum.reduceat(gains, table.starts)
    return differ[table.groups]


def relativise(table: ScoreTable, training_scores: Floats) -> tuple[Floats, Floats]:
    """The training scores and the columns, less their means over each group's best rows."""
    best = best_in_group(table, training_scores)
    both = np.column_stack((training_scores, table.values))
    # Taking off the first row leaves exact zeros in a column that never varies within a group.
    both -= both[table.starts][table.groups]
    counts = np.add.reduceat(best.astype(np.float64), table.starts)
    means = np.add.reduceat(both * best[:, None], table.starts) / counts[:, None]
    both -= means[table.groups]
    return both[:, 0], both[:, 1:]


def spreads(table: ScoreTable) -> Floats:
    """Each column's standard deviation within groups, or 1 where it has none."""
    values = table.values - table.values[table.starts][table.groups]
    values -= (np.add.reduceat(values, table.starts) / table.sizes[:, None])[table.groups]
    deviations = np.sqrt(np.mean(values**2, axis=0))
    return np.where(deviations > 1e-9, deviations, 1.0)


def normalised_weights(table: ScoreTable, training_scores: Floats) -> Floats:
    """One over each relativised column's standard deviation, signed by its correlation."""
    targets, columns = relativise(table, training_scores)
    deviations = columns.std(axis=0)
    # Within groups: where the best row is far down a list, any column would seem to mislead.
    means = np.add.reduceat(targets, table.starts) / table.sizes
    signs = np.sign((targets - means[table.groups]) @ columns)
    return np.divide(signs, deviations, out=np.zeros_like(signs), where=deviations > 1e-9)


def least_squares_weights(table: ScoreTable, training_scores: Floats) -> Floats:
    """The weights whose relativised totals come closest to the relativised training scores."""
    targets, columns = relativise(table, training_scores)
    scale = spreads(table)
    # Recognisers print a total beside its parts; `rcond` ignores what is only their rounding.
    return np.linalg.lstsq(columns / scale, targets, rcond=1e-4)[0] / scale
