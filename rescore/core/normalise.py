"""Makes references and hypotheses spell alike before they are compared."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from typing import Literal

from rescore.core import spelling
from rescore.core.nbest import Words
from rescore.core.number_words import languages
from rescore.core.numbers import NumberSpeller
from rescore.core.spacing import split_words
from rescore.core.spelling import Case
from rescore.core.state import State
from rescore.core.units import Units, split_units

# A model that serves for months meets ever new words, so what is remembered is bounded.
_WORDS_REMEMBERED = 1 << 17
# Short texts recur from list to list. Longer ones seldom do, and would take the room.
_TEXTS_REMEMBERED, _LONGEST_REMEMBERED = 1 << 16, 80


@dataclass(frozen=True)
class NormaliseSettings:
    """The steps of normalising, which run in this order:

    `case`, `punctuation`, `apostrophes` and `hyphens` change letters and marks. `segment` makes a
    word of each character of a script without spaces. `numbers` names the language that digits
    are spelled out in, and `readings` has exceptions to its rules. `map` replaces words or
    phrases, and `drop` removes them. `units` are what errors are then counted in.
    """

    case: Case = "keep"
    punctuation: Literal["keep", "strip"] = "keep"
    map: dict[str, str] = field(default_factory=dict)
    drop: tuple[str, ...] = ()
    units: Units = "words"
    apostrophes: Literal["keep", "drop", "split"] = "keep"
    hyphens: Literal["keep", "split"] = "keep"
    segment: Literal["spaces", "characters"] = "spaces"
    numbers: str = "keep"
    readings: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not all(phrase.split() for phrase in (*self.map, *self.drop)):
            raise ValueError("a word to map or drop is empty")
        if self.numbers != "keep" and self.numbers not in languages():
            known = " ".join(languages())
            raise ValueError(f"numbers cannot be spelled in {self.numbers!r}; choose from {known}")


class Normaliser:
    """Calling it gives normalised words; `units` splits those for counting errors.

    >>> written = NormaliseSettings(case="lower", punctuation="strip", numbers="en")
    >>> Normaliser(written)(["Wait", "45", "minutes!"])
    ('wait', 'forty', 'five', 'minutes')
    """

    def __init__(self, settings: NormaliseSettings | None = None, format_1: bool = False) -> None:
        self.settings = settings = settings or NormaliseSettings()
        self._format_1 = format_1
        self._speller = None
        if settings.numbers != "keep" or settings.readings:
            language = None if settings.numbers == "keep" else settings.numbers
            self._speller = NumberSpeller(language, settings.readings)
        self._remembered: dict[str, Words] = {}
        self._texts: dict[str, Words] = {}
        self._dropped = {self._spelled(split_words(phrase)) for phrase in settings.drop}
        self._replacements: dict[Words, Words] = dict.fromkeys(self._dropped, ())
        for phrase, replacement in settings.map.items():
            words = self._spelled(split_words(replacement))
            kept = tuple(word for word in words if (word,) not in self._dropped)
            self._replacements[self._spelled(split_words(phrase))] = kept
        self._replacements.pop((), None)
        self._first_words = {phrase[0] for phrase in self._replacements}
        self._longest = max(map(len, self._replacements), default=0)

    def __call__(self, words: Sequence[str]) -> Words:
        spelled = self._spelled(words)
        if not self._first_words or self._first_words.isdisjoint(spelled):
            return spelled
        return tuple(word for _, _, replacement in self._matches(spelled) for word in replacement)

    def of_text(self, text: str) -> Words:
        """The normalised words of a text. One that recurs is normalised and stored once.

        >>> normalise = Normaliser(NormaliseSettings(case="lower"))
        >>> normalise.of_text("Thank you"), normalise.of_text("Yes") is normalise.of_text("Yes")
        (('thank', 'you'), True)
        """
        words = self._texts.get(text)
        if words is None:
            words = self(tuple(split_words(text)))
            if len(self._texts) >= _TEXTS_REMEMBERED:
                self._texts = {}
            if len(text) <= _LONGEST_REMEMBERED:
                self._texts[text] = words
        return words

    def spans(self, words: Sequence[str]) -> list[tuple[int, int]]:
        """For each normalised word, the start and the end of the words that it was made from.

        >>> normalise = Normaliser(NormaliseSettings(map={"good bye": "goodbye"}, drop=("uh",)))
        >>> normalise.spans(["uh", "good", "bye", "now"])
        [(1, 3), (3, 4)]
        """
        origins = [at for at, word in enumerate(words) for _ in self.pieces(word)]
        return [(origins[start], origins[end - 1] + 1) for start, end in self.piece_spans(words)]

    def pieces(self, word: str) -> Words:
        """The parts of a word after the steps that change letters and marks, and `segment`."""
        settings = self.settings
        if self._format_1:
            strip = settings.punctuation == "strip"
            return tuple(spelling.format_1_words(word, settings.case, strip))
        pieces = split_words(spelling.in_case(spelling.visible(word), settings.case))
        if not word.isalpha():
            pieces = split_words(" ".join(map(self._with_marks_changed, pieces)))
        return split_units(pieces, "mixed") if settings.segment == "characters" else tuple(pieces)

    def piece_spans(self, words: Sequence[str]) -> list[tuple[int, int]]:
        """As `spans`, but counting the `pieces` of the words."""
        spelled = list(self._spoken([piece for word in words for piece in self.pieces(word)]))
        return [
            (spelled[start][0], spelled[end - 1][1])
            for start, end, replacement in self._matches(tuple(word for _, _, word in spelled))
            for _ in replacement
        ]

    def units(self, words: Sequence[str]) -> Words:
        """Words that are already normalised, as the tokens that errors are counted in."""
        return split_units(words, self.settings.units)

    def to_state(self) -> State:
        return asdict(self.settings) | {
            "drop": list(self.settings.drop),
            "format_1": self._format_1,
        }

    @classmethod
    def from_state(cls, state: State) -> Normaliser:
        settings = NormaliseSettings(**{key: state[key] for key in state if key != "format_1"})
        return cls(replace(settings, drop=tuple(state["drop"])), state.get("format_1", True))

    def _spelled(self, words: Sequence[str]) -> Words:
        """Every step but `map` and `drop`.

        Words are remembered one by one, except those that may end a number such as `10 000`.
        """
        try:
            return tuple(chain.from_iterable(map(self._remembered.__getitem__, words)))
        except KeyError:
            pass
        if len(self._remembered) > _WORDS_REMEMBERED:
            self._remembered = {}
        spelled: list[str] = []
        for word in words:
            if (known := self._remembered.get(word)) is None:
                pieces = self.pieces(word)
                if self._speller and pieces and self._speller.continues("1", pieces[0]):
                    every_piece = [piece for each in words for piece in self.pieces(each)]
                    return tuple(said for _, _, said in self._spoken(every_piece))
                known = self._remembered[word] = tuple(said for _, _, said in self._spoken(pieces))
            spelled += known
        return tuple(spelled)

    def _with_marks_changed(self, word: str) -> str:
        settings = self.settings
        if settings.punctuation == "strip":
            word = spelling.without_punctuation(word)
        if settings.apostrophes != "keep":
            word = spelling.with_apostrophes_as(
                " " if settings.apostrophes == "split" else "", word
            )
        return spelling.without_hyphens(word) if settings.hyphens == "split" else word

    def _spoken(self, pieces: Sequence[str]) -> Iterator[tuple[int, int, str]]:
        """Each word once numbers are spelled out, with the start and the end of its pieces."""
        start = 0
        while start < len(pieces):
            written, end = pieces[start], start + 1
            said = written
            if self._speller is not None:
                while end < len(pieces) and self._speller.continues(written, pieces[end]):
                    written, end = f"{written}\xa0{pieces[end]}", end + 1
                said = self._speller(written)
            for word in (written,) if said == written else self.pieces(said):
                yield start, end, word
            start = end

    def _matches(self, words: Words) -> Iterator[tuple[int, int, Words]]:
        """Each stretch with its replacement: longest phrases first, from left to right."""
        start = 0
        while start < len(words):
            ends = range(min(start + self._longest, len(words)), start, -1)
            end = next((end for end in ends if words[start:end] in self._replacements), start + 1)
            yield start, end, self._replacements.get(words[start:end], words[start:end])
            start = end
