"""Splitting utterances into folds for cross-fitting and cross-validation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from rescore.core.table import Bools, Ints


def block_folds(size: int, count: int) -> Ints:
    """Runs of neighbours, since neighbours in a file tend to share a speaker or a document."""
    return np.arange(size) * min(count, size) // max(size, 1)


def speaker_folds(speakers: Sequence[str], count: int) -> Ints:
    """Folds of about one size that keep each speaker whole; blocks if there is only one."""
    sizes = Counter(speakers)
    if len(sizes) < 2:
        return block_folds(len(speakers), count)
    loads = [0] * count
    fold_of = {}
    for speaker, size in sizes.most_common():
        fold_of[speaker] = loads.index(min(loads))
        loads[fold_of[speaker]] += size
    return np.array([fold_of[speaker] for speaker in speakers], dtype=np.int64)


def held_out_masks(folds: Ints) -> Iterator[Bools]:
    for fold in np.unique(folds):
        yield folds == fold
