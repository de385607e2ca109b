"""A linear model over named sparse features, trained to pick the best row of each group."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats, ScoreTable
from rescore.tuning.gradient import Criterion, log_linear_loss, minimise

# A feature that is listed twice counts twice.
Features = Iterable[str]
FEWEST_GROUPS, STEPS = 2, 60


@dataclass(frozen=True)
class SparseWeights:
    weights: Mapping[str, float]

    def __call__(self, features: Features) -> float:
        return sum(map(self.weights.get, features, repeat(0.0)), 0.0)

    def to_state(self) -> State:
        values = np.fromiter(self.weights.values(), np.float32, len(self.weights))
        return {"features": list(self.weights), "weights": values}

    @classmethod
    def from_state(cls, state: State) -> SparseWeights:
        return cls(dict(zip(state["features"], state["weights"].tolist(), strict=True)))


def fit_sparse(
    groups: Iterable[tuple[Sequence[Features], Sequence[float]]],
    l2: float = 1.0,
    base: Sequence[Floats] = (),
) -> SparseWeights:
    """Log-linear weights from groups of (features of each row, gain of each row).

    A feature is kept if it tells rows apart in at least FEWEST_GROUPS groups. `base` holds dense
    columns, one value per row, that are fitted alongside and then left out, so that the features
    learn only what those columns miss.
    """
    names, matrix, sizes, gains = _feature_matrix(groups)
    if not sizes or not names:
        return SparseWeights({})
    table = ScoreTable.from_columns(
        repeat("", len(sizes)), sizes, {str(index): column for index, column in enumerate(base)}
    )
    # Only differences within a group matter, and most features are shared by its rows.
    matrix = matrix - matrix[table.starts[table.groups]]
    kept = np.flatnonzero(_groups_per_feature(matrix, table) >= FEWEST_GROUPS)
    weights = _fit_beside(matrix[:, kept], table, log_linear_loss(table, gains), l2)
    rounded = weights.astype(np.float32).tolist()  # as they will be when saved and loaded
    return SparseWeights({names[i]: w for i, w in zip(kept, rounded, strict=True) if abs(w) > 1e-4})


def _feature_matrix(
    groups: Iterable[tuple[Sequence[Features], Sequence[float]]],
) -> tuple[list[str], Any, list[int], Floats]:
    from scipy.sparse import csr_array

    index: dict[str, int] = {}
    columns, row_ends, sizes, gains = array("i"), array("q", [0]), [], array("d")
    for rows, row_gains in groups:
        for features in rows:
            columns.extend([index.setdefault(feature, len(index)) for feature in features])
            row_ends.append(len(columns))
        sizes.append(len(rows))
        gains.extend(row_gains)
    matrix = csr_array(
        (np.ones(len(columns), np.float32), np.asarray(columns), np.asarray(row_ends)),
        shape=(len(row_ends) - 1, len(index)),
    )
    matrix.sum_duplicates()
    return list(index), matrix, sizes, np.asarray(gains)


def _groups_per_feature(matrix: Any, table: ScoreTable) -> Floats:
    from scipy.sparse import csr_array

    rows = len(table.groups)
    membership = csr_array((np.ones(rows, np.float32), np.arange(rows), table.offsets))
    return np.bincount((membership @ abs(matrix)).indices, minlength=matrix.shape[1]).astype(float)


def _fit_beside(matrix: Any, table: ScoreTable, criterion: Criterion, l2: float) -> Floats:
    from scipy.sparse import csr_array, hstack

    dense = table.values - table.values[table.starts][table.groups]
    dense /= np.maximum(dense.std(axis=0), 1e-9)
    features = hstack([matrix, csr_array(dense)], format="csr", dtype=np.float64)
    return minimise(features, criterion, l2, np.zeros(features.shape[1]), STEPS)[: matrix.shape[1]]
