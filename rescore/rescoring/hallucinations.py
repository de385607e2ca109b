"""Tells hypotheses that a recogniser made up: loops, and strings far longer than their rivals.

Weights cannot be trusted with these, since tuning data seldom has one: any positive weight on the
number of words would choose a loop of hundreds.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rescore.core.candidate import Candidate
from rescore.core.nbest import Words

# A loop repeats a unit at least this often, over at least this many words. People do say a digit
# or "no" several times, but not for that long.
FEWEST_REPEATS, FEWEST_WORDS, LONGEST_UNIT = 3, 16, 40
# A hypothesis is too long at (factor x the median of its rivals + margin) words. The recogniser's
# own choice against a single rival needs more, since that rival may be cut short.
TOO_LONG, TOO_LONG_FOR_THE_FIRST = (2, 10), (4, 30)


class Loop(NamedTuple):
    """`words[start:end]` repeat their first `unit` words."""

    start: int
    end: int
    unit: int


def find_loop(words: Words) -> Loop | None:
    """The first loop with the shortest unit.

    >>> find_loop(("open", *["a", "b"] * 10, "door"))
    Loop(start=1, end=21, unit=2)
    """
    repeated = len(words) - len(set(words))
    if repeated * FEWEST_REPEATS < FEWEST_WORDS * (FEWEST_REPEATS - 1):
        return None
    for unit in range(1, min(LONGEST_UNIT, len(words) // FEWEST_REPEATS) + 1):
        start = 0
        for end in range(unit, len(words) + 1):
            if end == len(words) or words[end] != words[end - unit]:
                if end - start >= max(FEWEST_WORDS, FEWEST_REPEATS * unit):
                    return Loop(start, end, unit)
                start = end - unit + 1
    return None


def without_hallucinations(
    candidates: list[Candidate],
) -> tuple[list[Candidate], Sequence[Candidate]]:
    """Those that compete, which are never none, and those that do not."""
    if len(candidates) == 1 or max(len(c.words) for c in candidates) <= TOO_LONG[1]:
        return candidates, ()
    sound = [candidate for candidate in candidates if not find_loop(candidate.words)] or candidates
    lengths = sorted(len(candidate.words) for candidate in sound if candidate.words)
    if len(lengths) > 1:
        usual = lengths[(len(lengths) - 1) // 2]
        limit = TOO_LONG[0] * usual + TOO_LONG[1]
        wider = TOO_LONG_FOR_THE_FIRST[0] * usual + TOO_LONG_FOR_THE_FIRST[1]
        first = candidates[0] if len(lengths) == 2 else None
        sound = [c for c in sound if len(c.words) <= (wider if c is first else limit)]
    kept = set(map(id, sound))
    return sound, [candidate for candidate in candidates if id(candidate) not in kept]
