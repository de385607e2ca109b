"""The places in the winner where a phrase may have been said."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from rapidfuzz.distance import Indel

from rescore.core.nbest import Words
from rescore.core.sounds import letters
from rescore.core.table import Floats
from rescore.core.units import is_tag, is_unspaced
from rescore.rescoring.phrases.listing import Phrase, PhraseList
from rescore.rescoring.phrases.tokens import tokens_of

# The likeliest hypotheses, whose words at a place are compared with a phrase. Any may hold one.
COMPARED = 10
# A phrase may have been heard as this many more tokens than it has.
EXTRA_TOKENS = 2
# The phrases tried at a place, and the least likeness that they need.
NEAREST, LEAST_LIKENESS = 2, 0.6
# Among this many phrases only a close match can win, so the search is narrower, and quicker.
HUGE_LIST, HUGE_EXTRA_TOKENS, HUGE_LEAST_LIKENESS = 50_000, 1, 0.75

letters_of = lru_cache(maxsize=1 << 16)(letters)


class Aligned:
    """A hypothesis beside the winner. `kept` says which of the winner's tokens it has too."""

    def __init__(self, tokens: Words, winner: Words) -> None:
        self.tokens = tokens
        self.kept = np.zeros(len(winner), dtype=bool)
        # For each gap between the winner's tokens, the first and the last gap here that face it.
        self._first, self._last = [0] * (len(winner) + 1), [0] * (len(winner) + 1)
        done, done_here = 0, 0
        for start, start_here, size in Indel.editops(winner, tokens).as_matching_blocks():
            # Tokens that differ are shared out evenly.
            for gap in range(done + 1, start + 1):
                share = (gap - done) / (start - done)
                self._first[gap] = self._last[gap] = done_here + round(
                    share * (start_here - done_here)
                )
            self._last[start] = start_here
            faced = range(start_here + 1, start_here + size + 1)
            self._first[start + 1 : start + size + 1] = faced
            self._last[start + 1 : start + size + 1] = faced
            self.kept[start : start + size] = True
            done, done_here = start + size, start_here + size

    def facing(self, start: int, end: int) -> Words:
        """Its tokens in the place of a stretch of the winner's."""
        return self.tokens[self._first[start] : self._last[end]]

    def place_of(self, start: int, end: int) -> tuple[int, int]:
        """The stretch of the winner in the place of a stretch of its own."""
        before = bisect_right(self._first, start) - 1
        after = bisect_left(self._last, end)
        return min(before, after), after


@dataclass(frozen=True)
class Heard:
    """A list as tokens: the winner, and the hypotheses with their posteriors, likeliest first.

    `cased` is the winner with its capitals, as a language model knows it. `rows` are the places
    that the hypotheses have in their list.
    """

    winner: Words
    cased: Words
    hypotheses: Sequence[Words]
    posteriors: Floats
    aligned: Sequence[Aligned]
    rows: Sequence[int]

    @classmethod
    def of(cls, winner: Words, hypotheses: Sequence[Words], posteriors: Floats) -> Heard:
        order = np.argsort(-posteriors, kind="stable")
        ordered = [tokens_of(hypotheses[row]) for row in order]
        own = tokens_of(winner)
        aligned = [Aligned(tokens, own) for tokens in ordered[:COMPARED]]
        cased = tokens_of(winner, keep_case=True)
        return cls(own, cased, ordered, posteriors[order], aligned, order.tolist())


@dataclass(frozen=True, slots=True)
class Match:
    """The phrase in the place of `winner[start:end]`, of which only `changed` would differ.

    `holders` are the positions of the hypotheses that have the phrase there. `covers` says that
    it would take the place of shorter phrases.
    """

    start: int
    end: int
    changed: range
    phrase: Phrase
    holders: Sequence[int]
    covers: bool

    @property
    def new(self) -> Words:
        """The tokens of the phrase that replace the changed ones."""
        tokens = self.phrase.tokens
        return tokens[
            self.changed.start - self.start : len(tokens) - (self.end - self.changed.stop)
        ]

    def applied_to(self, winner: Words) -> Words:
        return (*winner[: self.start], *self.phrase.tokens, *winner[self.end :])

    def overlaps(self, other: Match) -> bool:
        return self.start == other.start or (self.start < other.end and other.start < self.end)


def find_matches(heard: Heard, lists: Sequence[PhraseList]) -> list[Match]:
    """Phrases that other hypotheses hold, and phrases that sound like the winner's words."""
    places: dict[tuple[int, int, Words], tuple[Phrase, list[int]]] = {}
    for phrases in lists:
        for start, end, phrase in _sounding_alike(heard, phrases):
            places.setdefault((start, end, phrase.tokens), (phrase, []))
        for start, end, phrase, row in _held(heard, phrases):
            holders = places.setdefault((start, end, phrase.tokens), (phrase, []))[1]
            if row not in holders:
                holders.append(row)
    standing = [found[:2] for phrases in lists for found in phrases.occurrences(heard.winner)]
    matches = []
    for (start, end, tokens), (phrase, holders) in places.items():
        if heard.winner[start:end] == tokens:
            continue
        changed = _changed(heard.winner, start, end, tokens)
        broken = [(a, b) for a, b in standing if a < changed.stop and changed.start < b]
        # A phrase that the winner has already gives way only to one that takes in more words.
        if all(start <= a and b <= end and b - a < end - start for a, b in broken):
            matches.append(Match(start, end, changed, phrase, holders, covers=bool(broken)))
    return matches


def _sounding_alike(heard: Heard, phrases: PhraseList) -> Iterator[tuple[int, int, Phrase]]:
    winner = heard.winner
    spelled = ["" if is_tag(token) else letters_of(token) for token in winner]
    extra, least = EXTRA_TOKENS, LEAST_LIKENESS
    if len(phrases) >= HUGE_LIST:
        extra, least = HUGE_EXTRA_TOKENS, HUGE_LEAST_LIKENESS
    places = []
    for start in range(len(winner)):
        text = ""
        for end in range(start + 1, min(start + phrases.most_tokens + extra, len(winner)) + 1):
            text += spelled[end - 1]
            # A tag ends a run. A tone mark has no letters either, but is part of a word.
            is_mute = not spelled[end - 1] and not is_unspaced(winner[end - 1][0])
            if is_mute or len(text) > 1.5 * phrases.most_letters:
                break
            places.append((start, end, text))
    nearest = phrases.index.nearest([text for *_, text in places], NEAREST, least)
    for (start, end, _), found in zip(places, nearest, strict=True):
        for position, _ in found:
            yield start, end, phrases.phrases[position]


def _held(heard: Heard, phrases: PhraseList) -> Iterator[tuple[int, int, Phrase, int]]:
    standing = [phrase for _, _, phrase in phrases.occurrences(heard.winner)]
    for row, tokens in enumerate(heard.hypotheses):
        found = list(phrases.occurrences(tokens))
        if not found or [phrase for _, _, phrase in found] == standing:
            continue
        aligned = heard.aligned[row] if row < COMPARED else Aligned(tokens, heard.winner)
        for start, end, phrase in found:
            place = aligned.place_of(start, end)
            # A piece of a word that was heard as two says nothing for that piece alone.
            if aligned.facing(*place) == phrase.tokens:
                yield *place, phrase, row


def _changed(winner: Words, start: int, end: int, tokens: Words) -> range:
    """The stretch without the tokens at either end that the phrase has too."""
    first, last = 0, len(tokens)
    while start < end and first < last and winner[start] == tokens[first]:
        start, first = start + 1, first + 1
    while start < end and first < last and winner[end - 1] == tokens[last - 1]:
        end, last = end - 1, last - 1
    return range(start, end)
