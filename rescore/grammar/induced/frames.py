"""Chooses a sentence's frame: those atoms of its meaning, like the intent, that no span says.

It is a softmax over the frames of training. A frame scores the sum of its parts' scores, so frames
share what they have in common: `intent=alarm_set` has the parts `alarm` and `set` besides itself.
Features are hashed into overlapping rows of one table, with a weight for each part.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.meaning import Meaning
from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.grammar.induced.semi_crf import EDGE, Singles, mix, schedule, step, table_for

# What each kind of feature counts for beside a word. Chosen on SLURP, where they matter little.
BIGRAM, PAIR, CHARACTERS, OTHER = 0.6, 0.4, 0.3, 0.6
SMALLEST_SLOPE = 1e-2
LENGTH_OF_BAG, RARITY_BUCKETS = 4.0, 1 << 18
# AdaGrad's settings, and the share of features hidden in each pass; also chosen on SLURP.
RATE, FIRST_SQUARE, PASSES, DROPOUT = 0.12, 2.0, 7, 0.35
# Training goes on until the right frame beats the others by about these odds.
MARGIN_ODDS = 200.0
# The runs of all sentences one after another, and where each sentence's begin.
Ragged = tuple[np.ndarray, Ints]


class Bags(NamedTuple):
    """The hashed features of sentences with their values. Sentence i's begin at `starts[i]`."""

    features: Ints
    values: Singles
    starts: Ints


@dataclass(frozen=True)
class FrameModel:
    """`rarity` is the inverse document frequency of the features, by a hash."""

    frames: Sequence[Meaning]
    weights: Singles
    rarity: Singles

    @classmethod
    def fit(cls, frames: Sequence[Meaning], of: Bags, right: Ints) -> FrameModel:
        """`right` has the number of each sentence's frame."""
        size = min(RARITY_BUCKETS, 2 * len(of.features) + 1)
        counts = np.bincount(of.features % size, minlength=size)
        rarity = np.log(1 + (len(right) + 1) / (counts + 1)).astype(np.float32)
        model = cls(frames, table_for(len(right) if len(frames) > 1 else 0), rarity)
        values, random = model._weighed(of).values, np.random.default_rng(0)
        squares = np.full_like(model.weights, FIRST_SQUARE)
        for order, rate in schedule(len(right), PASSES, RATE, random):
            kept = random.random(len(values), np.float32) >= DROPOUT
            thinned = of._replace(values=values * kept / np.float32(1 - DROPOUT))
            _train_pass(model.weights, squares, model._members, thinned, right, order, rate)
        return model

    def __call__(self, of: Bags) -> Floats:
        """Probabilities, with a row for each sentence and a column for each frame."""
        return _probabilities(self.weights, self._members, self._weighed(of))

    def _weighed(self, of: Bags) -> Bags:
        weighed = of._replace(values=of.values.copy())
        _weigh(weighed, self.rarity)
        return weighed

    @cached_property
    def _members(self) -> Ints:
        parts: dict[str, int] = {}
        pairs = [
            (number, parts.setdefault(part, len(parts)))
            for number, frame in enumerate(self.frames)
            for part in _parts(frame)
        ]
        if len(parts) >= len(self.weights) or not len(self.rarity):
            raise ValueError("the frames' weights do not fit them")
        return np.array(pairs, np.int64)

    def to_state(self) -> State:
        return {
            "frames": [sorted(frame) for frame in self.frames],
            "weights": self.weights,
            "rarity": self.rarity,
        }

    @classmethod
    def from_state(cls, state: State) -> FrameModel:
        return cls(list(map(frozenset, state["frames"])), state["weights"], state["rarity"])


def _parts(frame: Meaning) -> list[str]:
    """
    >>> _parts(frozenset({"intent=PlayMusic"}))
    ['intent=PlayMusic', ' play', ' music']
    """
    parts = []
    for atom in sorted(frame):
        pieces = re.split(r"[_.:/#+-]|(?<=[a-z])(?=[A-Z])", atom.rpartition("=")[2])
        parts += [atom, *(f" {piece.lower()}" for piece in pieces if len(pieces) > 1)]
    return list(dict.fromkeys(parts)) or [""]


@kernel
def bags(words: Ragged, characters: Ragged, others: Ragged) -> Bags:
    """Words, pairs of words up to three apart, runs of three to five characters, and `others`."""
    (hashes, word_starts), (codes, code_starts), (extra, extra_starts) = words, characters, others
    most = 5 * len(hashes) + 3 * len(codes) + len(extra) + 2 * len(word_starts)
    features = np.empty(most, np.int64)
    values, starts = np.empty(len(features), np.float32), np.zeros(len(word_starts), np.int64)
    used = 0
    for number in range(len(word_starts) - 1):
        own = hashes[word_starts[number] : word_starts[number + 1]]
        for at in range(len(own)):
            features[used], values[used] = own[at], 1.0
            used += 1
        for at in range(len(own) + 1):
            before, after = own[at - 1] if at else EDGE, own[at] if at < len(own) else EDGE
            features[used], values[used] = mix(mix(1, before), after), BIGRAM
            used += 1
        for at in range(len(own)):
            for other in range(at + 1, min(at + 4, len(own))):
                low, high = min(own[at], own[other]), max(own[at], own[other])
                features[used], values[used] = mix(mix(2, low), high), PAIR
                used += 1
        text = codes[code_starts[number] : code_starts[number + 1]]
        for at in range(len(text)):
            feature = 3
            for length in range(min(5, len(text) - at)):
                feature = mix(feature, text[at + length])
                if length >= 2:
                    features[used], values[used] = feature, CHARACTERS
                    used += 1
        for at in range(extra_starts[number], extra_starts[number + 1]):
            features[used], values[used] = extra[at], OTHER
            used += 1
        features[used], values[used] = 0, 1.0
        starts[number + 1] = used = used + 1
    return Bags(features[:used], values[:used], starts)


@kernel
def _weigh(of: Bags, rarity: Singles) -> None:
    """Lets rare features count for more, and gives all bags the same length."""
    for number in range(len(of.starts) - 1):
        square = 0.0
        for at in range(of.starts[number], of.starts[number + 1]):
            of.values[at] *= rarity[of.features[at] % len(rarity)]
            square += of.values[at] ** 2
        for at in range(of.starts[number], of.starts[number + 1]):
            of.values[at] *= LENGTH_OF_BAG / math.sqrt(square)


@kernel
def _row(weights: Singles, parts: int, feature: int) -> int:
    return (feature >> 8 & 0xFFFFFFFF) * (len(weights) - parts) >> 32


@kernel
def _shares(weights: Singles, members: Ints, features: Ints, values: Singles) -> Floats:
    """`members` has a row (frame, part) for each part of each frame, in order."""
    scores = np.zeros(members[:, 1].max() + 1, np.float32)
    for at in range(len(features)):
        if values[at]:
            row = weights[_row(weights, len(scores), features[at]) :]
            for part in range(len(scores)):
                scores[part] += values[at] * row[part]
    shares = np.zeros(members[-1, 0] + 1)
    for at in range(len(members)):
        shares[members[at, 0]] += scores[members[at, 1]]
    peak = shares.max()
    for frame in range(len(shares)):
        shares[frame] = math.exp(shares[frame] - peak)
    return shares / shares.sum()


@kernel
def _probabilities(weights: Singles, members: Ints, of: Bags) -> Floats:
    """A row for each sentence and a column for each frame."""
    found = np.empty((len(of.starts) - 1, members[-1, 0] + 1))
    for number in range(len(found)):
        start, end = of.starts[number], of.starts[number + 1]
        shares = _shares(weights, members, of.features[start:end], of.values[start:end])
        for frame in range(len(shares)):
            found[number, frame] = shares[frame]
    return found


@kernel
def _train_pass(
    weights: Singles,
    squares: Singles,
    members: Ints,
    of: Bags,
    frames: Ints,
    order: Ints,
    rate: float,
) -> None:
    slopes = np.zeros(members[:, 1].max() + 1)
    for number in order:
        start, end = of.starts[number], of.starts[number + 1]
        features, values = of.features[start:end], of.values[start:end]
        shares = _shares(weights, members, features, values)
        shares[frames[number]] /= MARGIN_ODDS
        shares /= shares.sum()
        shares[frames[number]] -= 1
        slopes[:] = 0.0
        for at in range(len(members)):
            slopes[members[at, 1]] += shares[members[at, 0]]
        for part in range(len(slopes)):
            if abs(slopes[part]) > SMALLEST_SLOPE:
                for at in range(len(features)):
                    if values[at]:
                        row = _row(weights, len(slopes), features[at])
                        step(weights, squares, row + part, values[at] * slopes[part], rate)
