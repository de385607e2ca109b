"""Turns the chosen matches into edits of the winner's words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rescore.core.candidate import Edit
from rescore.core.nbest import Words
from rescore.core.sounds import likeness
from rescore.core.units import is_unspaced, split_units
from rescore.rescoring.phrases.matches import Heard, Match
from rescore.rescoring.phrases.tokens import token_places


@dataclass(frozen=True)
class _Splice:
    """A phrase in the place of the characters from `low` to `high`."""

    low: int
    high: int
    match: Match
    probability: float


def edits_of(words: Words, heard: Heard, chosen: Sequence[tuple[Match, float]]) -> list[Edit]:
    """The edits that put each phrase in its place, given how likely it is to have been said.

    What else a word holds stays: its marks, and in unsegmented text its other characters. Two
    phrases in one such word make one edit.
    """
    text, places = " ".join(words), list(token_places(words))
    runs: list[tuple[int, int, list[_Splice]]] = []
    for match, probability in sorted(chosen, key=lambda pair: (pair[0].start, pair[0].end)):
        low = places[match.start][0] if match.start < len(places) else len(text)
        high = places[match.end - 1][1] if match.end > match.start else low
        splice = _Splice(low, high, match, probability)
        first, last = text.count(" ", 0, low), text.count(" ", 0, high)
        if runs and first <= runs[-1][1]:
            runs[-1] = runs[-1][0], last, [*runs[-1][2], splice]
        else:
            runs.append((first, last, [splice]))
    return [_edit(words, first, last, splices, heard) for first, last, splices in runs]


def _edit(words: Words, first: int, last: int, splices: list[_Splice], heard: Heard) -> Edit:
    old, offset = words[first : last + 1], sum(len(word) + 1 for word in words[:first])
    text = " ".join(old)
    for splice in reversed(splices):
        before, after = text[: splice.low - offset], text[splice.high - offset :]
        phrase = _in_style(splice.match.phrase.words, words)
        if splice.low == splice.high:
            phrase = _parted(before, phrase, after, words)
        text = before + phrase + after
    return Edit(
        start=first,
        end=first + len(old),
        old=old,
        new=tuple(text.split()),
        gain=sum(_gain(splice) for splice in splices),
        evidence="; ".join(_evidence(splice, heard) for splice in splices),
        written=" ".join(splice.match.phrase.written for splice in splices),
    )


def _in_style(phrase: Words, words: Words) -> str:
    """In the one case of the words, if they have only one, and cut into characters as they are."""
    text = " ".join(words)
    if _is_in_characters(words):
        phrase = split_units(phrase, "mixed")
    written = " ".join(phrase)
    return written.lower() if text.islower() else written.upper() if text.isupper() else written


def _is_in_characters(words: Words) -> bool:
    unspaced = [word for word in words if is_unspaced(word[0])]
    return len(unspaced) > 1 and all(len(word) == 1 for word in unspaced)


def _parted(before: str, phrase: str, after: str, words: Words) -> str:
    """An inserted phrase with the spaces that it needs."""
    if is_unspaced(phrase[0]) and len(words) == 1:
        return phrase
    return f"{phrase} " if after else f" {phrase}" if before else phrase


def _gain(splice: _Splice) -> float:
    """The edit mends as many tokens as it changes if the phrase was said, and else spoils them."""
    size = max(len(splice.match.changed), len(splice.match.new))
    return size * (2 * splice.probability - 1)


def _evidence(splice: _Splice, heard: Heard) -> str:
    match = splice.match
    reasons = [f'"{match.phrase.written}" is a listed phrase']
    if match.holders:
        reasons.append(f"it is in {len(match.holders)} of {len(heard.hypotheses)} hypotheses")
    if old := " ".join(heard.winner[match.start : match.end]):
        alike = likeness(old, " ".join(match.phrase.tokens))
        reasons.append(f"it is {alike.letters:.0%} alike in letters and {alike.sound:.0%} in sound")
    others = sum(not aligned.kept[match.changed].all() for aligned in heard.aligned)
    if others and not match.holders:
        reasons.append(f"{others} of the best {len(heard.aligned)} hypotheses differ here")
    return ", ".join(reasons)
