"""Splitting utterances into folds for cross-fitting and cross-validation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from rescore.core.progress import track
from rescore.core.table import Bools, Ints

Fitted = TypeVar("Fitted")
Scored = TypeVar("Scored")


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


def out_of_fold(
    folds: Ints,
    fit: Callable[[Bools], Fitted],
    score: Callable[[Fitted, Bools], Scored],
    description: str | None = None,
    threads: int = 1,
    most: int | None = None,
) -> tuple[list[Scored], Ints]:
    """Scores each fold with what was fitted on the others. All holding out goes through here.

    `fit` is given a mask of the other folds, and `score` a mask of the fold. Returns each fold's
    result, and the indices that put the results back in order once they are concatenated. With
    `most`, only the first so many folds are scored.

    >>> values = np.array([1.0, 2.0, 4.0, 8.0])
    >>> parts, order = out_of_fold(
    ...     np.array([1, 0, 1, 0]),
    ...     fit=lambda others: values[others].sum(),
    ...     score=lambda total, held_out: np.full(held_out.sum(), total),
    ... )
    >>> np.concatenate(parts)[order].tolist()
    [10.0, 5.0, 10.0, 5.0]
    """
    masks = [folds == fold for fold in np.unique(folds)[:most]]
    order = np.argsort(np.concatenate([np.flatnonzero(mask) for mask in masks]))

    def run(held_out: Bools) -> Scored:
        return score(fit(~held_out), held_out)

    if threads == 1:
        return [run(mask) for mask in (track(masks, description) if description else masks)], order
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(run, masks)), order
