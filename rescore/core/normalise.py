"""Makes references and hypotheses spell alike before they are compared."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import Literal

from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.units import Units, is_tag, split_units


@dataclass(frozen=True)
class NormaliseSettings:
    """Applied in this order. `map` replaces words or phrases; `drop` removes them."""

    case: Literal["keep", "lower", "upper"] = "keep"
    punctuation: Literal["keep", "strip"] = "keep"
    map: dict[str, str] = field(default_factory=dict)
    drop: tuple[str, ...] = ()
    units: Units = "words"

    def __post_init__(self) -> None:
        if not all(phrase.split() for phrase in (*self.map, *self.drop)):
            raise ValueError("a word to map or drop is empty")


class Normaliser:
    """Calling it gives normalised words; `units` splits those for counting errors."""

    def __init__(self, settings: NormaliseSettings | None = None) -> None:
        self.settings = settings = settings or NormaliseSettings()
        self._dropped = {self._spelled(phrase.split()) for phrase in settings.drop}
        self._replacements: dict[Words, Words] = dict.fromkeys(self._dropped, ())
        for phrase, replacement in settings.map.items():
            words = self._spelled(replacement.split())
            kept = tuple(word for word in words if (word,) not in self._dropped)
            self._replacements[self._spelled(phrase.split())] = kept
        self._replacements.pop((), None)
        self._first_words = {phrase[0] for phrase in self._replacements}
        self._longest = max(map(len, self._replacements), default=0)

    def __call__(self, words: Sequence[str]) -> Words:
        spelled = self._spelled(words)
        if self._first_words.isdisjoint(spelled):
            return spelled
        return tuple(word for _, _, replacement in self._matches(spelled) for word in replacement)

    def spans(self, words: Sequence[str]) -> list[tuple[int, int]]:
        """For each normalised word, the start and the end of the words that it was made from.

        >>> normalise = Normaliser(NormaliseSettings(map={"good bye": "goodbye"}, drop=("uh",)))
        >>> normalise.spans(["uh", "good", "bye", "now"])
        [(1, 3), (3, 4)]
        """
        pieces = [(at, piece) for at, word in enumerate(words) for piece in self._spelled([word])]
        return [
            (pieces[start][0], pieces[end - 1][0] + 1)
            for start, end, replacement in self._matches(tuple(piece for _, piece in pieces))
            for _ in replacement
        ]

    def units(self, words: Sequence[str]) -> Words:
        """Words that are already normalised, as the tokens that errors are counted in."""
        return split_units(words, self.settings.units)

    def to_state(self) -> State:
        return asdict(self.settings) | {"drop": list(self.settings.drop)}

    @classmethod
    def from_state(cls, state: State) -> Normaliser:
        return cls(replace(NormaliseSettings(**state), drop=tuple(state["drop"])))

    def _spelled(self, words: Sequence[str]) -> Words:
        text = " ".join(words)
        if self.settings.case != "keep":
            text = text.lower() if self.settings.case == "lower" else text.upper()
        if not text.isascii():
            text = unicodedata.normalize("NFC", text)
        if self.settings.punctuation == "strip":
            text = " ".join(map(_without_punctuation, text.split()))
        return tuple(text.split())

    def _matches(self, words: Words) -> Iterator[tuple[int, int, Words]]:
        """Each stretch with its replacement: longest phrases first, from left to right."""
        start = 0
        while start < len(words):
            ends = range(min(start + self._longest, len(words)), start, -1)
            end = next((end for end in ends if words[start:end] in self._replacements), start + 1)
            yield start, end, self._replacements.get(words[start:end], words[start:end])
            start = end


@lru_cache(maxsize=1 << 16)
def _without_punctuation(word: str) -> str:
    """Tags such as `[noise]` stay whole, and so do `don't`, `age-old` and `3.5`."""
    tag = word.rstrip(".,;:!?")
    if is_tag(tag):
        return tag
    word = word.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    kept = []
    for before, character, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        joins = character in "'-._:/" and before.isalnum() and after.isalnum()
        in_number = character == "," and before.isdigit() and after.isdigit()
        is_mark = unicodedata.category(character).startswith("P")
        kept.append(" " if is_mark and not (joins or in_number) else character)
    return "".join(kept)
