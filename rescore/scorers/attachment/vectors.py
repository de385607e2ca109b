"""Word vectors from the training quadruples alone: words that keep the same company lie close."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rescore.core.state import State
from rescore.core.table import Floats

DIMENSIONS = 30
POWER_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class WordVectors:
    """The last row is zeros, for unknown words."""

    rows: Mapping[str, int]
    vectors: NDArray[np.float32]

    @classmethod
    def fit(cls, pairs: Iterable[tuple[str, str]]) -> WordVectors:
        """The leading singular vectors of the positive mutual information of (word, context).

        A rare word's vector is short, since little is known of it.
        """
        from scipy.sparse import csr_array

        counts = Counter(pairs)
        rows: dict[str, int] = {}
        columns: dict[str, int] = {}
        row = np.array([rows.setdefault(word, len(rows)) for word, _ in counts])
        column = np.array([columns.setdefault(context, len(columns)) for _, context in counts])
        damped = np.log1p(list(counts.values()))
        of_word, of_context = np.bincount(row, damped), np.bincount(column, damped) ** 0.75
        information = np.log(damped * of_context.sum() / of_word[row] / of_context[column])
        values = np.maximum(information, 0) * np.sqrt(damped)
        lengths = np.sqrt(np.bincount(row, values**2)) + 1e-9
        values *= (of_word / (of_word + 3) / lengths)[row]
        found = _leading_directions(csr_array((values, (row, column))))
        found *= (of_word / (of_word + 2) / (np.linalg.norm(found, axis=1) + 1e-6))[:, None]
        vectors = np.zeros((len(rows) + 1, DIMENSIONS), np.float32)
        vectors[:-1, : found.shape[1]] = found
        return cls(rows, vectors)

    def look_up(self, words: Sequence[str]) -> Floats:
        return self.vectors[[self.rows.get(word, -1) for word in words]].astype(np.float64)

    def to_state(self) -> State:
        return {"words": list(self.rows), "vectors": self.vectors}

    @classmethod
    def from_state(cls, state: State) -> WordVectors:
        return cls({word: row for row, word in enumerate(state["words"])}, state["vectors"])


def _leading_directions(matrix: Any) -> Floats:
    """By subspace iteration, which unlike ARPACK takes a matrix of any size and rank."""
    basis = np.random.default_rng(0).standard_normal((matrix.shape[0], 2 * DIMENSIONS))
    for _ in range(POWER_ROUNDS):
        basis, _ = np.linalg.qr(matrix @ (matrix.T @ basis))
    projected = matrix.T @ basis
    squares, turn = np.linalg.eigh(projected.T @ projected)
    return (basis @ turn * np.maximum(squares, 0) ** 0.25)[:, ::-1][:, :DIMENSIONS]
