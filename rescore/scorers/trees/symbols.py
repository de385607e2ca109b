"""Words, labels and tuples of them as 64-bit hashes, so that NumPy can count and look them up.

Saved models hold these numbers, so neither hash function may ever change.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rescore.core.state import State
from rescore.core.table import Floats, Ints

Symbols = NDArray[np.uint64]

EDGE = np.uint64(0)  # what lies beyond a sentence, above a root or beside an outermost child
_ODD = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@lru_cache(maxsize=1 << 17)
def symbol(text: str) -> int:
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def symbols(texts: Iterable[str]) -> Symbols:
    return np.fromiter(map(symbol, texts), np.uint64)


def joined(first: NDArray[Any], *others: NDArray[Any] | np.uint64) -> Symbols:
    """A symbol for each tuple of fields. A field holds symbols, whole numbers or truth values."""
    result = first.astype(np.uint64)
    for other in (*others, EDGE):
        result += _ODD
        result *= _ODD
        result ^= result >> _HALF
        result ^= np.asarray(other).astype(np.uint64, copy=False)
    return result


def at(values: Symbols, rows: Ints) -> Symbols:
    """The values at some rows, with `EDGE` for row -1."""
    return np.where(rows >= 0, values[rows], EDGE)


@dataclass(frozen=True)
class Tally:
    """A number for each of some symbols; `keys` is sorted."""

    keys: Symbols
    values: Floats

    @classmethod
    def of(cls, keys: Symbols, amounts: Floats | Ints | None = None) -> Tally:
        """How often each symbol occurs, or the sum of its amounts."""
        distinct, places = np.unique(keys, return_inverse=True)
        return cls(distinct, np.bincount(places, amounts, len(distinct)).astype(np.float64))

    @classmethod
    def sum(cls, tallies: list[Tally]) -> Tally:
        keys = np.concatenate([tally.keys for tally in tallies])
        return cls.of(keys, np.concatenate([tally.values for tally in tallies]))

    def __call__(self, keys: Symbols, unseen: float = 0.0) -> Floats:
        if not len(self.keys):
            return np.full(len(keys), unseen)
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.values[places], unseen)

    def to_state(self) -> State:
        return {"keys": self.keys, "values": self.values}

    @classmethod
    def from_state(cls, state: State) -> Tally:
        return cls(state["keys"], state["values"])
