"""Gives each entry of a directory the probability that a list has said it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from rescore.core.state import State
from rescore.core.table import Bools, Floats
from rescore.rescoring.directories.alignment import align
from rescore.rescoring.directories.confusions import (
    LEAST_GAIN,
    OPEN_WAYS,
    TAKEN,
    Confusions,
    Heard,
    Observations,
    unread_score,
)
from rescore.rescoring.directories.entries import Directory
from rescore.rescoring.directories.search import DESCRIBED, Features, Rival, Search
from rescore.tuning.folds import out_of_fold

# As fitted on the training lists of the EVI names, and rounded. The last weight is the bias of any
# entry against none. They serve where there is too little to learn from, and as a prior elsewhere.
WEIGHTS = (
    *Features(
        gain=0.2,
        share=1.2,
        fit=1.1,
        neighbours=3.0,
        stranger=2.5,
        sound=1.8,
        written=1.4,
        exact=1.5,
        words_heard=1.5,
        in_order=2.0,
    ),
    -0.2,
)
PRIOR_STRENGTH = 1.0
# The bias is that of a directory of this size. In a larger one each entry is less likely.
USUAL_SIZE = 10_000
ROUNDS, FOLDS, MOST_WEIGHED = 3, 3, 1000
# Every so many lists also train with their value hidden, which teaches what a stranger looks like.
HIDDEN_EVERY, HIDDEN_WEIGHT = 3, 0.5
# With fewer lists whose first hypothesis lacks the value, nothing is known about mishearing.
FEWEST_MISHEARD = 20
# Below this probability of any entry, no further entry is looked for in the list.
PLAUSIBLE = 0.2
MOST_MENTIONS = 3
# How many other tokens may stand between an entry and its repeat.
BETWEEN_REPEATS = 1


class Labelled(NamedTuple):
    """A training list, and the values that its meaning has for the directory's class."""

    heard: Heard
    values: Sequence[str]


class Finding(NamedTuple):
    """The rivals for one place in a list, the likeliest first. The rest goes to none of them."""

    rivals: Sequence[Rival]
    probabilities: Sequence[float]

    @property
    def listed(self) -> float:
        """The probability that the place holds any entry of the directory."""
        return min(sum(self.probabilities), 1.0)


@dataclass(frozen=True)
class Finder:
    """A log-linear choice among entries and "none of these".

    `mentions` is the most entries that one utterance has. `is_trained` says whether the weights
    have been fitted to the recogniser's errors.
    """

    confusions: Confusions
    weights: Sequence[float] = WEIGHTS
    mentions: int = 2
    is_trained: bool = False

    @classmethod
    def untrained(cls, directory: Directory, carrier_words: Iterable[str]) -> Finder:
        confusions = Confusions.expected(directory.frequencies)
        return cls(confusions.with_carrier_words(carrier_words))

    @classmethod
    def fit(
        cls, directory: Directory, lists: Sequence[Labelled], carrier_words: Collection[str]
    ) -> Finder:
        """Learns the confusions by aligning and counting, then the weights on held-out lists."""
        single = [one for one in lists if len(one.values) <= 1]
        if sum(_is_misheard(one, directory) for one in single) < FEWEST_MISHEARD:
            return cls.untrained(directory, carrier_words)

        def estimate(seen: Iterable[Observations]) -> Confusions:
            confusions = Confusions.estimate(Observations.sum(seen), directory.frequencies)
            return confusions.with_carrier_words(carrier_words)

        spellings = [
            [entry.spelling for value in one.values for entry in directory.entries_of(value)]
            for one in single
        ]
        confusions = Confusions.expected(directory.frequencies, OPEN_WAYS)
        for _ in range(ROUNDS):
            seen = list(map(confusions.observe, (one.heard for one in single), spellings))
            confusions = estimate(seen)

        weighed = np.zeros(len(single), bool)
        weighed[np.random.default_rng(0).permutation(len(single))[:MOST_WEIGHED]] = True

        def choices(fitted: Confusions, held_out: Bools) -> list[_Choice]:
            return _choices(list(compress(single, held_out & weighed)), directory, fitted)

        # Lists of one value stay together, or they would vouch for each other's confusions.
        order = sorted(range(len(single)), key=lambda at: tuple(single[at].values))
        folds = np.argsort(order) // math.ceil(len(single) / (10 * FOLDS)) % FOLDS
        parts, _ = out_of_fold(folds, lambda others: estimate(compress(seen, others)), choices)
        weights = _fit_weights([choice for part in parts for choice in part], len(directory))
        mentions = min(max(len(one.values) for one in lists), MOST_MENTIONS)
        return cls(confusions, weights, mentions, is_trained=True)

    def find(self, heard: Heard, directories: Sequence[Directory]) -> list[Finding]:
        """A finding for each place in the list that may hold an entry, the clearest first."""
        findings: list[Finding] = []
        size = sum(map(len, directories))
        while rivals := Search(heard, directories, self.confusions).rivals():
            if self.mentions > 1:
                rivals = [rival for rival in rivals if _overlap(rival, rivals[0])]
            totals = [self._total(rival.features, size) for rival in rivals]
            shares = np.exp(totals - np.logaddexp.reduce([*totals, 0.0])).tolist()
            order = sorted(range(len(rivals)), key=lambda at: -shares[at])
            rivals = [rivals[at] for at in order]
            if self.is_trained and self.mentions == 1 and sum(shares) >= PLAUSIBLE:
                rivals[0] = self._with_repeats(heard, rivals[0])
            finding = Finding(rivals, [shares[at] for at in order])
            findings.append(finding)
            if len(findings) == self.mentions or finding.listed < PLAUSIBLE:
                break
            heard = _without(heard, finding.rivals[0])
        return findings

    def _with_repeats(self, heard: Heard, rival: Rival) -> Rival:
        """Widens the spans over the entry said again, as when a name is said and then spelled."""
        rest = [list(map(self.confusions.token, s)) for s in _without(heard, rival).sentences]
        scores, pieces = align(rest, [rival.entry.spelling], self.confusions.scores)
        spans = list(rival.spans)
        for at, (start, end) in enumerate(spans):
            read = np.flatnonzero(pieces[at, 0, :, 1] > pieces[at, 0, :, 0]).tolist()
            if not read or scores[at, 0] - unread_score(rest[at]) < LEAST_GAIN:
                continue
            if max(read[0] - end, start - read[-1] - 1) <= BETWEEN_REPEATS:
                spans[at] = min(start, read[0]), max(end, read[-1] + 1)
        return rival._replace(spans=spans)

    def _total(self, features: Features, size: int) -> float:
        pairs = zip(self.weights, (*features, 1.0), strict=True)
        return sum(weight * value for weight, value in pairs) - _crowding(size)

    def to_state(self) -> State:
        return vars(self) | {"confusions": self.confusions.to_state()}

    @classmethod
    def from_state(cls, state: State) -> Finder:
        fields: State = state | {"confusions": Confusions.from_state(state["confusions"])}
        return cls(**fields)


def _crowding(size: int) -> float:
    """Half the log of the excess, since a stranger's name is also one of more that there are."""
    return math.log(max(size / USUAL_SIZE, 1.0)) / 2


def _is_misheard(one: Labelled, directory: Directory) -> bool:
    entries = [entry for value in one.values for entry in directory.entries_of(value)]
    first = " ".join(one.heard.sentences[0])
    return bool(entries) and not any(" ".join(entry.tokens) in first for entry in entries)


def _overlap(rival: Rival, best: Rival) -> bool:
    """Whether they compete for the same tokens, in the hypothesis where the best is clearest."""
    at = int(np.argmax(best.gains))
    (start, end), (best_start, best_end) = rival.spans[at], best.spans[at]
    return rival is best or (start < best_end and best_start < end)


def _without(heard: Heard, rival: Rival) -> Heard:
    sentences = [
        (*tokens[:start], *[TAKEN] * (end - start), *tokens[end:])
        for tokens, (start, end) in zip(heard.sentences, rival.spans, strict=True)
    ]
    return Heard(sentences, heard.weights)


class _Choice(NamedTuple):
    """`right` is the place of the right rival, or None if it is none of them."""

    features: Sequence[Features]
    right: int | None
    weight: float


def _choices(
    lists: Sequence[Labelled], directory: Directory, confusions: Confusions
) -> list[_Choice]:
    choices = []
    for number, (heard, values) in enumerate(lists):
        rivals = Search(heard, [directory], confusions).rivals()
        right = next((at for at, rival in enumerate(rivals) if rival.entry.value in values), None)
        choices.append(_Choice([rival.features for rival in rivals], right, 1.0))
        if number % HIDDEN_EVERY == 0 and any(value in directory.phrases for value in values):
            rivals = Search(heard, [directory], confusions, hidden=values).rivals()
            choices.append(_Choice([rival.features for rival in rivals], None, HIDDEN_WEIGHT))
    return choices


def _fit_weights(choices: Sequence[_Choice], size: int) -> list[float]:
    """Maximum likelihood, with no negative weight, so that more evidence never counts against."""
    from scipy.optimize import minimize

    prior, rows = np.array(WEIGHTS), np.arange(len(choices))
    features = np.zeros((len(choices), DESCRIBED + 1, len(prior)))
    offsets = np.full(features.shape[:2], -np.inf)
    offsets[:, DESCRIBED] = _crowding(size)
    for row, choice in enumerate(choices):
        for place, own in enumerate(choice.features):
            features[row, place], offsets[row, place] = (*own, 1.0), 0.0
    right = np.array([DESCRIBED if c.right is None else c.right for c in choices])
    counts = np.array([choice.weight for choice in choices])

    def loss(weights: Floats) -> tuple[float, Floats]:
        totals = features @ weights + offsets
        logs = totals - np.logaddexp.reduce(totals, axis=1, keepdims=True)
        errors = np.exp(logs)
        errors[rows, right] -= 1
        slope = np.einsum("c,cr,crf->f", counts, errors, features)
        shift = weights - prior
        penalty = PRIOR_STRENGTH / 2 * float(shift @ shift)
        return penalty - float(counts @ logs[rows, right]), slope + PRIOR_STRENGTH * shift

    bounds = [(0, None)] * len(Features._fields) + [(None, None)]
    return list(map(float, minimize(loss, prior, jac=True, method="L-BFGS-B", bounds=bounds).x))
