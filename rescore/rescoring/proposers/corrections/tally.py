"""Sums by key, for counting a million things at once and looking them up again."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rescore.core.compiled import kernel
from rescore.core.state import State
from rescore.core.table import Bools, Ints

Sums = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Tally:
    """`sums` has a row for each of the distinct `keys`, and a last row of zeros for all others.

    >>> tally = Tally.of(np.array([7, 3, 7]), 1, [0.5, 2.0, 1.0])
    >>> tally[np.array([7, 4])].tolist()  # the first sums, and the second
    [[2.0, 0.0], [1.5, 0.0]]
    """

    keys: Ints
    sums: Sums

    @classmethod
    def of(cls, keys: Ints, *values: ArrayLike) -> Tally:
        """Each of `values` is broadcast against the keys, and gives a column of sums."""
        flat = keys.ravel()
        firsts = _firsts(flat, _slots(flat))
        is_first = firsts == np.arange(len(flat))
        rows, size = (np.cumsum(is_first) - 1)[firsts], is_first.sum() + 1
        sums = [np.bincount(rows, np.broadcast_to(v, keys.shape).ravel(), size) for v in values]
        return cls(flat[is_first], np.column_stack(sums).astype(np.float32))

    def __getitem__(self, keys: Ints) -> Sums:
        return np.moveaxis(self.sums[self.rows(keys)], -1, 0)

    def rows(self, keys: Ints) -> Ints:
        """The row of each key, or -1."""
        return _find(self.keys, self._slots, keys.ravel()).reshape(keys.shape)

    def keep(self, wanted: Bools) -> Tally:
        return Tally(self.keys[wanted], self.sums[np.append(wanted, True)])

    @cached_property
    def _slots(self) -> NDArray[np.int32]:
        slots = _slots(self.keys)
        _firsts(self.keys, slots)
        return slots

    def to_state(self) -> State:
        return {"keys": self.keys, "sums": self.sums}

    @classmethod
    def from_state(cls, state: State) -> Tally:
        return cls(state["keys"], state["sums"])


def _slots(keys: Ints) -> NDArray[np.int32]:
    """An empty hash table with room for the keys. A slot holds the index of a key, or -1."""
    return np.full(2 << len(keys).bit_length(), -1, np.int32)


@kernel
def _slot(keys: Ints, slots: NDArray[np.int32], key: int) -> int:
    mask = len(slots) - 1
    slot = (key ^ (key >> 32)) & mask
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = (slot + 1) & mask
    return slot


@kernel
def _firsts(keys: Ints, slots: NDArray[np.int32]) -> Ints:
    """Fills the table, and returns the index at which each key first occurs."""
    firsts = np.empty(len(keys), np.int64)
    for index, key in enumerate(keys):
        slot = _slot(keys, slots, key)
        if slots[slot] < 0:
            slots[slot] = index
        firsts[index] = slots[slot]
    return firsts


@kernel
def _find(keys: Ints, slots: NDArray[np.int32], wanted: Ints) -> Ints:
    rows = np.empty(len(wanted), np.int64)
    for index, key in enumerate(wanted):
        rows[index] = slots[_slot(keys, slots, key)]
    return rows
