"""How likely it is that a matched phrase was said, and how that is learned."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from random import Random

import numpy as np
from rapidfuzz.distance import Levenshtein

from rescore.core.nbest import Words
from rescore.core.table import Floats
from rescore.lm.backoff import BackoffModel
from rescore.rescoring.phrases.characters import character_odds, is_in_characters
from rescore.rescoring.phrases.evidence import CROWDING, DISTANCE, evidence, usualness
from rescore.rescoring.phrases.listing import PhraseList
from rescore.rescoring.phrases.matches import Heard, Match, find_matches
from rescore.rescoring.phrases.network import Network

# Made by scripts/phrase_weights.py. A learned network starts from it.
BUILT_IN = "built_in.json"
# A list shorter than this is trusted little more than one of this length.
SHORT_LIST = 10
# The knobs of `wariness`, chosen on lists that nobody says: 100 and 1,000 look-alikes of the
# commonest words, and 100,000 rare words, on five corpora.
LONG_LIST, LONG_LIST_POWER = 200, 0.2
USUAL_CROWDING, CROWDING_POWER = 0.15, 4.0
# In a list shorter than this, crowding is as likely to mean that the list is apt.
CROWDED_LIST = 50


@cache
def built_in() -> Network:
    saved = json.loads(files(__package__).joinpath(BUILT_IN).read_text("utf-8"))
    return Network.from_state(saved["network"])


def prior(listed: int) -> float:
    """The log odds that the length of the list gives each phrase.

    With ten times the phrases, ten times as many are near any word by chance. Asking for ten
    times the evidence keeps false edits as rare. This is fixed, so it holds at lengths that
    training never saw.
    """
    return -float(np.log(listed + SHORT_LIST))


def wariness(features: Floats, listed: int) -> Floats:
    """What is taken off the network's log odds where a list seems not made for this speech.

    That is a long list, or one that is near more of the sentence's words than its length explains.
    It is no part of learning, or the network would learn to undo it.
    """
    length = np.log(max(listed / LONG_LIST, 1))
    crowding = CROWDING_POWER * (features[:, CROWDING] - np.log(USUAL_CROWDING))
    unexplained = np.maximum(crowding - length, 0)
    return LONG_LIST_POWER * length + min(listed / CROWDED_LIST, 1) * unexplained


def log_odds(network: Network, features: Floats, listed: int) -> Floats:
    if not len(features):
        return np.empty(0)
    return network(features) + prior(listed) - wariness(features, listed)


@dataclass(frozen=True)
class Case:
    """A list with its phrases, and the n-gram that says which words are usual."""

    heard: Heard
    lists: Sequence[PhraseList]
    language: BackoffModel | None

    def judged(self, network: Network) -> tuple[list[Match], Floats]:
        """The matches, and the log odds that each one's phrase was said."""
        in_words, in_characters = self.matches()
        odds = log_odds(network, self.features(in_words), self.listed)
        if in_characters:
            logprobs = usualness(self.heard.cased, self.language).in_context
            ratios = [character_odds(self.heard, match, logprobs) for match in in_characters]
            odds = np.r_[odds, np.array(ratios) + prior(self.listed)]
        return [*in_words, *in_characters], odds

    def matches(self) -> tuple[list[Match], list[Match]]:
        """Those that the network judges, and those in scripts that are written without spaces."""
        in_words: list[Match] = []
        in_characters: list[Match] = []
        for match in find_matches(self.heard, self.lists):
            (in_characters if is_in_characters(self.heard, match) else in_words).append(match)
        return in_words, in_characters

    def features(self, matches: Sequence[Match]) -> Floats:
        """A row of evidence for each match."""
        if not matches:
            return np.empty((0, 0))
        columns = evidence(self.heard, matches, self.lists, self.language)
        return np.column_stack(list(columns.values())).astype(np.float64)

    @property
    def listed(self) -> int:
        return sum(map(len, self.lists))


def choose(matches: Sequence[Match], odds: Floats) -> list[int]:
    """The matches that are likelier than not, likeliest first, as far as they do not overlap."""
    chosen: list[int] = []
    for at in np.argsort(-odds, kind="stable")[: np.count_nonzero(odds > 0)].tolist():
        if not any(matches[at].overlaps(matches[other]) for other in chosen):
            chosen.append(at)
    return chosen


@dataclass(frozen=True)
class Lesson:
    """The matches of a training list. `savings` are the errors that each one's edit would save.

    `said` marks, for each phrase that was said and missed, the match that stands nearest to it.
    """

    matches: Sequence[Match]
    features: Floats
    listed: int
    savings: Floats
    said: Floats
    reference_tokens: int

    @classmethod
    def of(cls, case: Case, reference: Words) -> Lesson:
        matches, _ = case.matches()
        features = case.features(matches)
        winner = case.heard.winner
        errors = Levenshtein.distance(winner, reference)
        savings = np.array(
            [errors - Levenshtein.distance(m.applied_to(winner), reference) for m in matches]
        )
        spoken = {phrase for phrases in case.lists for *_, phrase in phrases.occurrences(reference)}
        helpful = [at for at, m in enumerate(matches) if savings[at] > 0 and m.phrase in spoken]
        nearness = np.zeros(len(matches))
        nearness[helpful] = [1 / (1 + features[at, DISTANCE]) for at in helpful]
        said = np.zeros(len(matches))
        said[choose(matches, nearness)] = 1
        return cls(matches, features, case.listed, savings, said, len(reference))

    def saved_by(self, network: Network, caution: float = 0.0) -> float:
        """The errors that the network's edits save, with `caution` taken off its log odds."""
        odds = log_odds(network, self.features, self.listed) - caution
        return float(self.savings[choose(self.matches, odds)].sum())


# The weight of a false edit of words that were wrong anyway, beside one that adds errors.
HARMLESS_WEIGHT = 0.3
# Of the false matches beyond this distance, one in so many is learned from.
FAR_DISTANCE, FAR_SAMPLED = 1.3, 4


def taught(network: Network, lessons: Iterable[Lesson], l2: float, steps: int) -> Network:
    """The network after learning from the lessons, or as it is if they have no match."""
    useful = [lesson for lesson in lessons if lesson.matches]
    if not useful:
        return network
    features = np.concatenate([lesson.features for lesson in useful])
    priors = np.concatenate([np.full(len(lesson.said), prior(lesson.listed)) for lesson in useful])
    savings = np.concatenate([lesson.savings for lesson in useful])
    said = np.concatenate([lesson.said for lesson in useful])
    # An edit that helps without being the nearest match is neither an example nor a warning.
    weights = np.select([said > 0, savings < 0, savings == 0], [1, 1, HARMLESS_WEIGHT], 0.0)
    # Most matches are far-fetched, and a sample of those says as much as all of them.
    far = (said == 0) & (features[:, DISTANCE] > FAR_DISTANCE)
    weights[far] *= FAR_SAMPLED * (np.arange(np.count_nonzero(far)) % FAR_SAMPLED == 0)
    rows = weights > 0
    return network.adapted(features[rows], priors[rows], said[rows], weights[rows], l2, steps)


def cautious(network: Network, unsaid: Sequence[Lesson], budget: float) -> Network:
    """The network with its odds lowered until phrases that nobody says add at most `budget`
    errors for each token."""
    tokens = sum(lesson.reference_tokens for lesson in unsaid)
    caution = 0.0
    at_risk = [lesson for lesson in unsaid if lesson.saved_by(network) < 0]
    while -sum(lesson.saved_by(network, caution) for lesson in at_risk) > budget * tokens:
        caution += 0.1
    output = network.output.copy()
    output[-1] -= caution
    return replace(network, output=output)


def look_alike(word: str, random: Random) -> str:
    """The word with one of its characters doubled, or put in the place of another, or added."""
    at, character = random.randrange(len(word) + 1), random.choice(word)
    doubled = word[:at] + word[at - 1 : at] + word[at:]
    replaced, added = word[:at] + character + word[at + 1 :], word[:at] + character + word[at:]
    return random.choice([doubled, replaced, added, word + character])
