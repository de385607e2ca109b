"""Adapts the built-in network to training lists that come with phrases."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, compress
from random import Random
from typing import NamedTuple

import numpy as np

from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Bools
from rescore.lm.backoff import BackoffModel
from rescore.rescoring.phrases.judge import Case, Lesson, built_in, cautious, look_alike, taught
from rescore.rescoring.phrases.language import language_of
from rescore.rescoring.phrases.listing import PhraseList
from rescore.rescoring.phrases.matches import Heard
from rescore.rescoring.phrases.network import Network
from rescore.rescoring.phrases.tokens import tokens_of
from rescore.tuning.folds import out_of_fold

# More lists than this cost time and move a few hundred weights no further.
MOST_LISTS = 1500
# With fewer phrases that were said and missed, the built-in weights stay.
FEWEST_MISSED = 50
# How strongly the weights are held to the built-in ones, and the optimiser's steps.
L2, STEPS = 50.0, 50
# The errors for each word that phrases which nobody says may add on the training lists.
BUDGET = 0.0005
# Made-up lists that nobody says are at most this long, so that they need no index.
MADE_UP_LENGTH = 300


class Sample(NamedTuple):
    """A training list with its phrases."""

    heard: Heard
    phrases: PhraseList
    reference: Words
    fold: int


@dataclass(frozen=True)
class Learned:
    """A network for lists of at most `longest` phrases. Longer ones need the built-in network,
    which has met them."""

    network: Network
    longest: int

    def to_state(self) -> State:
        return {"network": self.network.to_state(), "longest": self.longest}

    @classmethod
    def from_state(cls, state: State) -> Learned:
        return cls(Network.from_state(state["network"]), state["longest"])


def learn(samples: Sequence[Sample], text: Sequence[Words]) -> Learned | None:
    """A network for such lists, or None if they teach too little. `text` has other sentences.

    Training lists alone would teach that a near phrase is nearly always right. So each is seen a
    second time with a list of phrases that were not said.
    """
    folds = np.array([sample.fold for sample in samples])
    if len(np.unique(folds)) < 2:
        return None
    random = Random(0)
    is_used = np.zeros(len(samples), dtype=bool)
    is_used[random.sample(range(len(samples)), min(len(samples), MOST_LISTS))] = True
    counts = Counter(chain.from_iterable(tokens_of(sample.reference) for sample in samples))
    usual = [word for word, _ in counts.most_common(MADE_UP_LENGTH)]

    def language(others: Bools) -> BackoffModel | None:
        return language_of([*text, *(sample.reference for sample in compress(samples, others))])

    def lessons(language: BackoffModel | None, held_out: Bools) -> list[tuple[Lesson, Lesson]]:
        pairs = []
        for sample in compress(samples, held_out & is_used):
            reference = tokens_of(sample.reference)
            if random.random() < 0.25:
                alike = (look_alike(word, random) for word in usual[: random.choice([100, 300])])
                made_up = PhraseList(word for word in alike if word not in counts)
            else:
                made_up = _without_the_said(sample.phrases, reference)
            given, unsaid = (
                Lesson.of(Case(sample.heard, [phrases], language), reference)
                for phrases in (sample.phrases, made_up)
            )
            pairs.append((given, unsaid))
        return pairs

    pairs = list(chain.from_iterable(out_of_fold(folds, language, lessons)[0]))
    if sum(given.said.sum() for given, _ in pairs) < FEWEST_MISSED:
        return None
    network = taught(built_in(), chain.from_iterable(pairs), l2=L2, steps=STEPS)
    network = cautious(network, [unsaid for _, unsaid in pairs], BUDGET)
    return Learned(network, longest=2 * max(len(sample.phrases) for sample in samples))


def _without_the_said(phrases: PhraseList, reference: Words) -> PhraseList:
    said = {phrase for _, _, phrase in phrases.occurrences(reference)}
    kept = (phrase for phrase in phrases.phrases[:MADE_UP_LENGTH] if phrase not in said)
    return PhraseList(" ".join(phrase.words) for phrase in kept)
