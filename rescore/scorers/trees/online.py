"""Trains the weights of tree features one group at a time, by AdaGrad.

The loss of a group is -ln P(its best candidates), where P is the softmax of each candidate's
summed weights plus a margin that grows with how wrong it is. A matrix of candidates by features,
as `tuning.sparse` builds, would take many gigabytes here; this holds only the distinct parts.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.progress import track
from rescore.core.table import Bools, Floats, Ints
from rescore.scorers.base import Contest
from rescore.scorers.trees.batches import batches
from rescore.scorers.trees.forest import Forest
from rescore.scorers.trees.parts import Indices, Parts

RATE = 0.1
# Without it, a feature's first step would be a full one however small its slope.
DAMPING = 1.0
DROPOUT = 0.3
NEGLIGIBLE = 1e-3
WEIGHT, SQUARES, SLOPE = range(3)


class TrainingBatch(NamedTuple):
    """Some groups, ready for the kernel.

    Group `g` has candidates `offsets[g]:offsets[g + 1]`, each with a tree of `parts`. The best
    candidates have a margin of 0.
    """

    parts: Parts
    offsets: Ints
    trees: Ints
    margins: Floats


def training_batches(
    contests: Sequence[Contest], find_parts: Callable[[Forest], Parts]
) -> list[TrainingBatch]:
    # Neighbours in a file are alike, and each batch is learned in one go.
    contests = [contests[index] for index in np.random.default_rng(0).permutation(len(contests))]
    shortfalls = np.concatenate([np.max(c.training_scores) - c.training_scores for c in contests])
    margins = np.sqrt(shortfalls / shortfalls[shortfalls > 0].mean())
    prepared = []
    for batch in track(batches([contest.group for contest in contests]), "Finding tree features"):
        offsets = np.concatenate(([0], np.cumsum(batch.sizes)))
        of_batch, margins = np.split(margins, [len(batch.trees)])
        prepared.append(TrainingBatch(find_parts(batch.forest), offsets, batch.trees, of_batch))
    return prepared


def train_weights(prepared: Sequence[TrainingBatch], bits: int, passes: int) -> NDArray[np.float32]:
    """The mean of the weights after each pass but the first, which is steadier than the last."""
    random = np.random.default_rng(0)
    state = np.zeros((1 << bits, 4), np.float32)  # one cache line serves a feature's numbers
    total = np.zeros(1 << bits, np.float32)
    for number in track(range(passes), "Training tree features"):
        for index in random.permutation(len(prepared)):
            parts, offsets, trees, margins = prepared[index]
            order = random.permutation(len(offsets) - 1)
            seeds = random.integers(0, 1 << 31, len(order))
            learn(state, *parts, offsets, trees, margins, order, seeds, DROPOUT)  # type: ignore[call-arg]
        if number or passes == 1:
            total += state[:, WEIGHT]
    total /= max(passes - 1, 1)
    return total


@kernel
def learn(
    state: NDArray[np.float32],
    use_offsets: Ints,
    uses: Indices,
    feature_offsets: Ints,
    features: Indices,
    offsets: Ints,
    trees: Ints,
    margins: Floats,
    order: Ints,
    seeds: Ints,
    dropout: float,
) -> None:
    """One step for each group in `order`, each without a share `dropout` of the features."""
    count = len(feature_offsets) - 1
    scores, slopes = np.zeros(count), np.zeros(count)
    seen_in, present = np.full(count, -1), np.zeros(count, np.int64)
    totals, is_best = margins.copy(), margins == 0
    for group in order:
        start, end, size, seed = offsets[group], offsets[group + 1], 0, seeds[group]
        for row in range(start, end):
            for part in uses[use_offsets[trees[row]] : use_offsets[trees[row] + 1]]:
                if seen_in[part] != group:
                    seen_in[part], present[size], size = group, part, size + 1
                    scores[part] = slopes[part] = 0.0
                    for feature in features[feature_offsets[part] : feature_offsets[part + 1]]:
                        scores[part] += state[feature, WEIGHT] * _kept(feature, seed, dropout)
                totals[row] += scores[part] / (1 - dropout)
        _to_slopes(totals[start:end], is_best[start:end])
        for row in range(start, end):
            for part in uses[use_offsets[trees[row]] : use_offsets[trees[row] + 1]]:
                slopes[part] += totals[row]
        _step(state, feature_offsets, features, present[:size], slopes, seed, dropout)


@kernel
def _step(
    state: NDArray[np.float32],
    feature_offsets: Ints,
    features: Indices,
    parts: Ints,
    slopes: Floats,
    seed: int,
    dropout: float,
) -> None:
    """A feature's slopes in rival parts mostly cancel, so they are summed before it moves."""
    for part in parts:
        if abs(slopes[part]) > NEGLIGIBLE:
            for feature in features[feature_offsets[part] : feature_offsets[part + 1]]:
                state[feature, SLOPE] += slopes[part] * _kept(feature, seed, dropout)
    for part in parts:
        if abs(slopes[part]) > NEGLIGIBLE:
            for feature in features[feature_offsets[part] : feature_offsets[part + 1]]:
                slope, state[feature, SLOPE] = state[feature, SLOPE], 0.0
                state[feature, SQUARES] += slope * slope
                state[feature, WEIGHT] -= RATE * slope / np.sqrt(DAMPING + state[feature, SQUARES])


@kernel
def _kept(feature: int, seed: int, dropout: float) -> bool:
    return ((feature ^ seed) * 2654435761 >> 16) & 1023 >= dropout * 1024


@kernel
def _to_slopes(totals: Floats, is_best: Bools) -> None:
    """Replace a group's totals by the loss's derivative with respect to each."""
    peak = best_peak = -np.inf
    for row, total in enumerate(totals):
        peak = max(peak, total)
        best_peak = max(best_peak, total) if is_best[row] else best_peak
    mass = best_mass = 0.0
    for row, total in enumerate(totals):
        mass += np.exp(total - peak)
        best_mass += np.exp(total - best_peak) if is_best[row] else 0.0
    for row, total in enumerate(totals):
        wanted = np.exp(total - best_peak) / best_mass if is_best[row] else 0.0
        totals[row] = np.exp(total - peak) / mass - wanted
