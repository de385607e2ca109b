"""Gradient-boosted regression trees. scikit-learn grows them; they are kept and run as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel, unsigned
from rescore.core.state import State
from rescore.core.table import Floats

Features = NDArray[np.float32]
Nodes = NDArray[np.int32]


@dataclass(frozen=True)
class BoostingSettings:
    """The names are those of scikit-learn's `HistGradientBoostingRegressor`."""

    max_iter: int = 100
    learning_rate: float = 0.1
    max_leaf_nodes: int = 31
    max_depth: int = 8
    min_samples_leaf: int = 20
    l2_regularization: float = 10.0
    max_features: float = 1.0
    max_bins: int = 63


@dataclass(frozen=True, eq=False)
class Trees:
    """A sum of trees. A row goes from node `n` to `children[n, 0]` if its value in column
    `columns[n]` is at most `thresholds[n]`, and else to `children[n, 1]`. A leaf leads to itself.
    """

    baseline: float
    roots: Nodes
    depths: Nodes
    columns: Nodes
    thresholds: Floats
    children: Nodes
    values: Floats

    def __call__(self, features: Features) -> Floats:
        nodes = self.columns, self.thresholds, self.children, self.values
        rows = np.ascontiguousarray(features, np.float32)
        return self.baseline + _sum_of_leaves(rows, self.roots, self.depths, *nodes)

    def to_state(self) -> State:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State) -> Trees:
        return cls(**state)


def fit_trees(
    features: Features,
    targets: Floats,
    settings: BoostingSettings,
    weights: Floats | None = None,
) -> Trees:
    """Least-squares trees. The features must be finite.

    >>> features = np.arange(100, dtype=np.float32)[:, None]
    >>> trees = fit_trees(features, 3.0 * (features[:, 0] >= 50), BoostingSettings(max_bins=255))
    >>> trees(np.array([[10], [90]], np.float32)).round(1).tolist()
    [0.0, 3.0]
    """
    from sklearn.ensemble import HistGradientBoostingRegressor
    from threadpoolctl import threadpool_limits

    learner = HistGradientBoostingRegressor(**vars(settings), early_stopping=False, random_state=0)
    # Sums over several threads round differently from one machine to the next.
    with threadpool_limits(1, "openmp"):
        learner.fit(features, targets, sample_weight=weights)
    # scikit-learn has no public view of these trees; a test compares the two predictions.
    trees = [predictor.nodes for (predictor,) in learner._predictors]
    sizes = [len(tree) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    nodes = np.concatenate(trees)
    children = np.column_stack([nodes["left"], nodes["right"]]) + np.repeat(roots, sizes)[:, None]
    leaves = np.flatnonzero(nodes["is_leaf"])
    children[leaves] = leaves[:, None]
    return Trees(
        baseline=float(learner._baseline_prediction.item()),
        roots=roots.astype(np.int32),
        depths=np.array([tree["depth"].max() for tree in trees], np.int32),
        columns=nodes["feature_idx"].astype(np.int32),
        thresholds=nodes["num_threshold"].astype(np.float64),
        children=children.astype(np.int32),
        values=nodes["value"].astype(np.float64),
    )


@kernel
def _sum_of_leaves(
    features: Features,
    roots: Nodes,
    depths: Nodes,
    columns: Nodes,
    thresholds: Floats,
    children: Nodes,
    values: Floats,
) -> Floats:
    totals = np.zeros(len(features))
    # A block of rows takes each step together, so that no step waits for the one before.
    places = np.empty(64, np.uint32)
    for first in range(0, len(features), len(places)):
        block = features[first : first + len(places)]
        for tree in range(len(roots)):
            places[:] = roots[tree]
            for _ in range(depths[tree]):
                for row in range(len(block)):
                    node = places[row]
                    goes_right = block[row, unsigned(columns[node])] > thresholds[node]
                    places[row] = children[node, unsigned(goes_right)]
            for row in range(len(block)):
                totals[first + row] += values[places[row]]
    return totals
