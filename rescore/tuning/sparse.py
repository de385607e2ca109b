"""A linear model over named sparse features, trained to pick the best row of each group."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice, repeat
from typing import Any, NamedTuple

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats, Ints, ScoreTable
from rescore.tuning.gradient import Criterion, log_linear_loss, minimise

# A feature that is listed twice counts twice.
Features = Iterable[str]
FEWEST_GROUPS, STEPS = 2, 60
# The features of all groups at once would take several times the memory of their differences.
GROUPS_AT_A_TIME = 500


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
    # A new feature gets the next column.
    index: dict[str, int] = defaultdict(count().__next__)
    parts, sizes, gains = [], list[int](), array("d")
    waiting = iter(groups)
    while some := list(islice(waiting, GROUPS_AT_A_TIME)):
        parts.append(_differences([rows for rows, _ in some], index))
        sizes += [len(rows) for rows, _ in some]
        gains.extend(gain for _, own in some for gain in own)
    if not index:
        return SparseWeights({})
    kept, matrix = _telling_columns(parts, len(index))
    table = ScoreTable.from_columns(
        repeat("", len(sizes)), sizes, {str(number): column for number, column in enumerate(base)}
    )
    weights = _fit_beside(matrix, table, log_linear_loss(table, np.asarray(gains)), l2)
    names, rounded = list(index), weights.astype(np.float32).tolist()  # as they will be saved
    return SparseWeights({names[i]: w for i, w in zip(kept, rounded, strict=True) if abs(w) > 1e-4})


class _Differences(NamedTuple):
    """Some groups as a sparse matrix: each row's counts minus those of its group's first row.

    The features `telling` are not all zero in so many `groups`.
    """

    matrix: Any
    telling: Ints
    groups: Ints


def _differences(groups: Sequence[Sequence[Features]], index: Mapping[str, int]) -> _Differences:
    """Only differences within a group matter, and most features are shared by its rows."""
    from scipy.sparse import csr_array

    columns, row_ends = list[int](), [0]
    for features in chain.from_iterable(groups):
        columns += map(index.__getitem__, features)
        row_ends.append(len(columns))
    rows, sizes = len(row_ends) - 1, list(map(len, groups))
    places = np.array(columns, np.int32), np.array(row_ends, np.int32)
    counts = csr_array((np.ones(len(columns), np.float32), *places), shape=(rows, len(index)))
    counts.sum_duplicates()
    offsets = np.cumsum([0, *sizes], dtype=np.int32)
    # The copy gives back the room that was kept for the entries that cancelled.
    matrix = (counts - counts[np.repeat(offsets[:-1], sizes)]).copy()
    membership = csr_array((np.ones(rows, np.float32), np.arange(rows, dtype=np.int32), offsets))
    return _Differences(matrix, *np.unique((membership @ abs(matrix)).indices, return_counts=True))


def _telling_columns(parts: list[_Differences], width: int) -> tuple[Ints, Any]:
    """The features that are kept, and their matrix. It takes the parts out of the list."""
    from scipy.sparse import vstack

    in_groups = np.zeros(width, np.int64)
    for part in parts:
        in_groups[part.telling] += part.groups
    kept, narrowed = np.flatnonzero(in_groups >= FEWEST_GROUPS), []
    while parts:
        matrix = parts.pop(0).matrix
        matrix.resize(matrix.shape[0], width)
        narrowed.append(matrix[:, kept])
    return kept, vstack(narrowed, format="csr")


def _fit_beside(matrix: Any, table: ScoreTable, criterion: Criterion, l2: float) -> Floats:
    from scipy.sparse.linalg import LinearOperator

    dense = table.values - table.values[table.starts][table.groups]
    dense /= np.maximum(dense.std(axis=0), 1e-9)
    matrix.data = matrix.data.astype(np.float64)  # or else each product would make this copy
    rows, width = matrix.shape
    # The two side by side, without a copy of either.
    features = LinearOperator(
        (rows, width + dense.shape[1]),
        matvec=lambda weights: matrix @ weights[:width] + dense @ weights[width:],
        rmatvec=lambda slopes: np.concatenate([matrix.T @ slopes, slopes @ dense]),
        dtype=np.float64,
    )
    return minimise(features, criterion, l2, np.zeros(features.shape[1]), STEPS)[:width]
