"""The odds of a phrase in a script that is written without spaces.

There a phrase may start at any character, and syllables that are one Latin letter apart are
different words. The network has seen only spaced text and would take most of these for near
misses. So Bayes' rule is applied directly: the chance of hearing these characters if the phrase
was said, over the chance that they were simply said.

The constants are round estimates, checked on simulated Mandarin with homophone errors.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence

from rapidfuzz.distance import Levenshtein

from rescore.core.units import is_unspaced
from rescore.rescoring.phrases.distance import distances
from rescore.rescoring.phrases.matches import Heard, Match, letters_of

# The log probability that some phrase of the list starts at a given character.
PHRASE_RATE = -4.5
# The log probability of hearing a character as itself, as one particular character that reads
# the same, as one that reads nearly the same, and in any other way.
KEPT, HOMOPHONE, NEAR, OTHER = -0.5, -3.0, -6.0, -10.0
NEAR_DISTANCE = 1.0
# The most surprisal that an ideograph, and a letter, is credited with. A small n-gram finds usual
# words more surprising than they are.
IDEOGRAPH_SURPRISAL, LETTER_SURPRISAL = 7.0, 3.5
# What it costs that several hypotheses all agree on the old characters.
UNDISPUTED = -1.5


def is_in_characters(heard: Heard, match: Match) -> bool:
    changed = (*heard.winner[match.changed.start : match.changed.stop], *match.new)
    return any(is_unspaced(token[0]) for token in changed)


def character_odds(heard: Heard, match: Match, logprobs: Sequence[float]) -> float:
    """The log odds before the length of the list counts. `logprobs` are the winner's tokens'."""
    old, phrase = heard.winner[match.start : match.end], match.phrase.tokens
    odds = PHRASE_RATE + sum(
        min(-logprob, _most_surprisal(token))
        for token, logprob in zip(old, logprobs[match.start : match.end], strict=True)
    )
    steps = Levenshtein.editops(phrase, old)
    odds += KEPT * (len(phrase) - sum(step.tag != "insert" for step in steps))
    for step in steps:
        odds += (
            _misheard(phrase[step.src_pos], old[step.dest_pos]) if step.tag == "replace" else OTHER
        )
    if len(heard.aligned) > 1 and all(own.kept[match.changed].all() for own in heard.aligned):
        odds += UNDISPUTED
    if held := heard.posteriors[list(match.holders)].sum():
        # The recogniser has weighed the sounds itself, and only underrates the phrase.
        odds = max(odds, math.log(held) + sum(map(_most_surprisal, phrase[:4])) / 2)
    return odds


def _misheard(said: str, heard: str) -> float:
    (apart,) = distances([letters_of(said)], [letters_of(heard)])
    return HOMOPHONE if apart == 0 else NEAR if apart <= NEAR_DISTANCE else OTHER


def _most_surprisal(token: str) -> float:
    is_letter = len(token) == 1 and not unicodedata.name(token, "").startswith("CJK")
    return LETTER_SURPRISAL if is_letter else IDEOGRAPH_SURPRISAL
