"""The score table: a row per candidate, rows grouped by utterance, a named column per score."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rescore.core.errors import RescoreError, suggest
from rescore.core.state import State

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Weights = Mapping[str, float]


@dataclass(frozen=True)
class ScoreTable:
    """Scores in named columns. Group `g` owns rows `offsets[g]:offsets[g + 1]`.

    No group is empty and every value is finite. Higher is better.

    >>> table = ScoreTable.from_columns(["u1", "u2"], [2, 1], {"am": [-3, -2, -7]})
    >>> table.best_rows(table.totals({"am": 1})).tolist()
    [1, 2]
    """

    ids: tuple[str, ...]
    offsets: Ints
    names: tuple[str, ...]
    values: Floats

    @classmethod
    def from_columns(
        cls, ids: Iterable[str], sizes: Sequence[int], columns: Mapping[str, ArrayLike]
    ) -> ScoreTable:
        offsets = np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)
        values = np.empty((offsets[-1], len(columns)))
        for index, column in enumerate(columns.values()):
            values[:, index] = column
        return cls(tuple(ids), offsets, tuple(columns), values)

    @classmethod
    def concatenate(cls, tables: Sequence[ScoreTable]) -> ScoreTable:
        """The groups of all the tables, with the columns of the first."""
        return cls.from_columns(
            (name for table in tables for name in table.ids),
            [size for table in tables for size in table.sizes],
            {name: np.concatenate([t.column(name) for t in tables]) for name in tables[0].names},
        )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def starts(self) -> Ints:
        return self.offsets[:-1]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def groups(self) -> Ints:
        """The group of each row."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def ranks(self) -> Ints:
        """The place of each row in its group, from 0."""
        return np.arange(len(self.values)) - self.starts[self.groups]

    def column(self, name: str) -> Floats:
        return self.values[:, self._index(name)]

    def check_names(self, names: Iterable[str]) -> None:
        for name in names:
            self._index(name)

    def vector(self, weights: Weights) -> Floats:
        """The weights in column order; a column that is not named weighs nothing."""
        vector = np.zeros(len(self.names))
        for name, weight in weights.items():
            vector[self._index(name)] = weight
        return vector

    def totals(self, weights: Weights) -> Floats:
        # Not a matrix product: its rounding depends on a row's place, which would break ties
        # differently from one batch to the next.
        return np.asarray(np.einsum("rc,c->r", self.values, self.vector(weights)))

    def best_rows(self, totals: Floats) -> Ints:
        """The row with the highest total in each group; the earliest wins a tie."""
        is_best = totals == np.maximum.reduceat(totals, self.starts)[self.groups]
        rows = np.where(is_best, np.arange(len(totals)), len(totals))
        return np.minimum.reduceat(rows, self.starts)

    def posteriors(self, totals: Floats) -> Floats:
        """The softmax of the totals within each group."""
        odds = np.exp(totals - np.maximum.reduceat(totals, self.starts)[self.groups])
        return odds / np.add.reduceat(odds, self.starts)[self.groups]

    def keep_rows(self, keep: Bools) -> ScoreTable:
        """The marked rows; a group that loses all of its rows is left out."""
        sizes = np.bincount(self.groups[keep], minlength=len(self))
        offsets = np.concatenate(([0], np.cumsum(sizes[sizes > 0]))).astype(np.int64)
        ids = tuple(self.ids[group] for group in np.flatnonzero(sizes))
        return ScoreTable(ids, offsets, self.names, self.values[keep])

    def keep_columns(self, names: Iterable[str]) -> ScoreTable:
        kept = tuple(names)
        values = np.ascontiguousarray(self.values[:, [self._index(name) for name in kept]])
        return ScoreTable(self.ids, self.offsets, kept, values)

    def to_state(self) -> State:
        names: State = {"ids": list(self.ids), "names": list(self.names)}
        return names | {"offsets": self.offsets, "values": self.values}

    @classmethod
    def from_state(cls, state: State) -> ScoreTable:
        return cls(tuple(state["ids"]), state["offsets"], tuple(state["names"]), state["values"])

    def _index(self, name: str) -> int:
        if name not in self.names:
            raise RescoreError(f"no score is named {name!r}; {suggest(name, self.names)}")
        return self.names.index(name)


def objects(items: Iterable[object]) -> np.ndarray:
    """An array of Python objects, so that masks select from it like any column."""
    return np.fromiter(items, dtype=object)
