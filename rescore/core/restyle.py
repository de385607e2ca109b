"""Makes edits of normalised words in the text that they came from, and keeps its style."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser
from rescore.core.numbers import has_digit
from rescore.core.spelling import PLAIN_FORMS, in_case, is_punctuation
from rescore.core.units import is_tag, is_unspaced, join_words
from rescore.core.written_numbers import in_digits_like

# The start and the end of some normalised words, and the words that replace them.
WordEdit = tuple[int, int, Sequence[str]]
Span = tuple[int, int]

_SENTENCE_ENDS = ".!?…。！？؟।"
_TAG_AT_A_HYPHEN = ("]-", ">-", "-[", "-<")
_OPENERS = "¿¡([{“„«‘「『"
_CLOSERS = '")]}”“»’」』'


class Restyled(NamedTuple):
    """Edited text. `sources` has, for each of its words, the start and the end of the raw words
    that it stands for; the two are equal for a word that was inserted."""

    text: str
    sources: list[Span]


class _Character(NamedTuple):
    text: str
    source: Span


def restyle(
    words: Sequence[str],
    normaliser: Normaliser,
    edits: Iterable[WordEdit],
    others: Iterable[Sequence[str]] = (),
) -> Restyled:
    """The raw `words` after `edits`, which count in `normaliser(words)` and do not overlap.

    `others` are raw words to take spellings from, such as the list's other hypotheses.

    >>> from rescore.core.normalise import NormaliseSettings
    >>> normaliser = Normaliser(NormaliseSettings("lower", "strip", numbers="en"))
    >>> edits = [(0, 1, ["set"]), (3, 4, ["fifty", "five"])]
    >>> restyle("Said it for 15, please.".split(), normaliser, edits)
    Restyled(text='Set it for 55, please.', sources=[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)])
    """
    return _Editor(words, normaliser, others).edited(edits)


class _Editor:
    """The text as characters that know their raw word, and where each normalised word lies."""

    def __init__(
        self, words: Sequence[str], normaliser: Normaliser, others: Iterable[Sequence[str]]
    ) -> None:
        self.words, self.normaliser, self.others = words, normaliser, others
        self.normalised = normaliser(words)
        self.text = " ".join(words)
        self.characters: list[_Character] = []
        pieces: list[Span] = []
        for at, word in enumerate(words):
            offset = len(self.characters)
            places = _places(word, normaliser.pieces(word))
            pieces += [(offset + start, offset + end) for start, end in places]
            self.characters += [_Character(character, (at, at + 1)) for character in f"{word} "]
        del self.characters[-1:]
        spans = normaliser.piece_spans(words)
        self.places = [(pieces[start][0], pieces[end - 1][1]) for start, end in spans]

    def edited(self, edits: Iterable[WordEdit]) -> Restyled:
        # From the right, so that the places of the words before an edit still hold.
        for start, end, new in reversed(list(self._smallest(self._whole(edits)))):
            if start == end:
                self._insert(start, new)
            elif new:
                self._replace(start, end, new)
            else:
                self._delete(self.places[start][0], self.places[end - 1][1])
        runs = groupby(self.characters, lambda character: character.text == " ")
        words = [list(run) for is_space, run in runs if not is_space]
        text = " ".join("".join(character.text for character in word) for word in words)
        return Restyled(text, [_covering(word) for word in words])

    def _whole(self, edits: Iterable[WordEdit]) -> list[tuple[int, int, Words]]:
        """Edits that are joined where they touch, and widened to all the words of a number."""
        whole: list[tuple[int, int, Words]] = []
        for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
            low = start
            while self._is_inside(low):
                low -= 1
            high = whole[-1][1] if whole else -1
            while self._is_inside(high):
                high += 1
            if low <= high:
                low, before_end, before = whole.pop()
                whole.append((low, end, (*before, *self.normalised[before_end:start], *new)))
            else:
                whole.append((low, end, (*self.normalised[low:start], *new)))
        for at, (start, end, new) in enumerate(whole):
            while self._is_inside(end):
                end, new = end + 1, (*new, self.normalised[end])
            whole[at] = start, end, new
        return whole

    def _smallest(self, edits: list[tuple[int, int, Words]]) -> Iterator[tuple[int, int, Words]]:
        """Without words that stay, and word for word where that keeps the marks between them."""
        for start, end, new in edits:
            old = self.normalised[start:end]
            if old == new:
                continue
            if any(map(self._is_inside, range(start, end))) or has_digit(self._old(start, end)):
                yield start, end, new
            elif len(old) == len(new):
                changed = (at for at in range(len(new)) if old[at] != new[at])
                yield from ((start + at, start + at + 1, new[at : at + 1]) for at in changed)
            else:
                while new and start < end and self.normalised[start] == new[0]:
                    start, new = start + 1, new[1:]
                while new and start < end and self.normalised[end - 1] == new[-1]:
                    end, new = end - 1, new[:-1]
                yield start, end, new

    def _is_inside(self, gap: int) -> bool:
        """Whether the words on both sides of a gap were made from the same characters."""
        return 0 < gap < len(self.places) and self.places[gap][0] < self.places[gap - 1][1]

    def _old(self, start: int, end: int) -> str:
        return self.text[self.places[start][0] : self.places[end - 1][1]] if start < end else ""

    def _replace(self, start: int, end: int, new: Words) -> None:
        low, high = self.places[start][0], self.places[end - 1][1]
        old = self.text[low:high]
        written = self._written(new, old)
        # A name gives its capital to its replacement, unless that is known to have none.
        is_name = old[:1].isupper() and old[1:2].islower() and new[0] not in self._spellings[0]
        if is_name or (old[:1].isupper() and self._starts_sentence(low)):
            written = self._capitalised(written)
        self._put(low, high, written, _covering(self.characters[low:high]))

    def _insert(self, gap: int, new: Words) -> None:
        written = self._written(new, "")
        if not self.places:
            self._put(0, 0, written, (0, 0))
        elif gap == len(self.places):
            at = self.places[-1][1]
            raw = self.characters[at - 1].source[1]
            self._put(at, at, written, (raw, raw))
        else:
            at, end = self.places[gap]
            raw = self.characters[at].source[0]
            if self._starts_sentence(at) and self._is_cased and self.text[at].isupper():
                written = self._capitalised(written)
                if self._has_capital_only_as_first(self.text[at:end]):
                    self._change(at, self._lowered(self.text[at]))
            self._put(at, at, written, (raw, raw))

    def _delete(self, low: int, high: int) -> None:
        """Of the marks on the two sides, those that end a sentence or open one are kept."""
        is_capital = self._is_cased and self.text[low].isupper()
        if self._is_enclosed(low, high):
            low, high = low - 1, high + 1
        first, last = low, high
        while first and self._is_between_words(first - 1):
            first -= 1
        while last < len(self.characters) and self._is_between_words(last):
            last += 1
        before, after = self.characters[first:low], self.characters[high:last]
        marks_before, marks_after = ("".join(c.text for c in side) for side in (before, after))
        if self._starts_sentence(low):
            ends_too = any(mark in _SENTENCE_ENDS for mark in marks_after)
            kept = [c for c in before if not (ends_too and c.text in _OPENERS)]
            if is_capital and last < len(self.characters):
                self._change(last, self._capitalised(self.characters[last].text))
        elif marks_before.endswith(tuple(_OPENERS)):
            kept = before
        elif marks_after.strip() or last == len(self.characters):
            kept = after
        else:
            kept = before or after
        self.characters[first:last] = kept
        self._part(first + len(kept))

    def _is_enclosed(self, low: int, high: int) -> bool:
        """Whether brackets or quotes hold this stretch and nothing else."""
        sides = (low - 1, high)
        if not all(0 <= at < len(self.characters) and self._is_between_words(at) for at in sides):
            return False
        before, after = (self.characters[at].text for at in sides)
        return before in f'"{_OPENERS}' and after in _CLOSERS

    def _put(self, low: int, high: int, text: str, source: Span) -> None:
        self.characters[low:high] = [_Character(character, source) for character in text]
        self._part(low + len(text))
        self._part(low)

    def _part(self, at: int) -> None:
        """Puts a space where two words have come to touch, if this text has spaces there."""
        if "".join(c.text for c in self.characters[max(at - 1, 0) : at + 1]) in _TAG_AT_A_HYPHEN:
            self._change(at if self.characters[at].text == "-" else at - 1, " ")
        if 0 < at < len(self.characters) and not self._is_between_words(at - 1):
            pair = [self.characters[at - 1].text, self.characters[at].text]
            is_parted = " " in self._joined(pair) or pair[0] in "]>" or pair[1] in "[<"
            if is_parted and not self._is_between_words(at):
                self.characters.insert(at, _Character(" ", self.characters[at].source))

    def _change(self, at: int, text: str) -> None:
        if len(text) == 1:
            self.characters[at] = self.characters[at]._replace(text=text)

    def _is_between_words(self, at: int) -> bool:
        """A space, or a mark that normalising removes."""
        character = self.characters[at].text
        if character.isspace():
            return True
        is_stripped = self.normaliser.settings.punctuation == "strip" and is_punctuation(character)
        return is_stripped and character not in "[]<>" and not self._starts_number(at)

    def _starts_number(self, at: int) -> bool:
        """Whether a character is the sign of `-5` or the point of `.5`."""
        if not re.fullmatch(r"[-.]\d", "".join(c.text for c in self.characters[at : at + 2])):
            return False
        before = self.characters[at - 1]
        return not at or not before.text.isalnum() or before.source != self.characters[at].source

    def _starts_sentence(self, at: int) -> bool:
        before = self.text[:at].rstrip(f" \"'-–—{_OPENERS}")
        return not before or before[-1] in _SENTENCE_ENDS

    def _written(self, new: Words, old: str) -> str:
        """The new words with the digits, spellings and case that this text would give them."""
        words, phrases = self._spellings
        written, start = [], 0
        while start < len(new):
            for end in range(len(new), start, -1):
                run = new[start:end]
                if known := phrases.get(run) or in_digits_like(old, run, self.normaliser):
                    break
            else:
                known = words.get(new[start]) if self._is_cased else None
                known = known or self._in_the_texts_case(new[start])
            written.append(known)
            start = end
        return self._joined(written)

    def _in_the_texts_case(self, word: str) -> str:
        if self.normaliser.settings.case == "keep" or is_tag(word) or not self.text:
            return word
        return word.upper() if self._is_upper else self._lowered(word)

    def _joined(self, words: Sequence[str]) -> str:
        return " ".join(words) if self._spaces_characters else join_words(words)

    def _capitalised(self, text: str) -> str:
        case = self.normaliser.settings.case
        if case == "keep":
            return text
        return ("İ" if text[0] == "i" and case == "lower-turkic" else text[0].title()) + text[1:]

    def _lowered(self, text: str) -> str:
        is_turkic = self.normaliser.settings.case == "lower-turkic"
        return in_case(text, "lower-turkic" if is_turkic else "lower")

    def _has_capital_only_as_first(self, word: str) -> bool:
        known = self._spellings[0].get("".join(self.normaliser([word])))
        if known is not None:
            return known[0].islower()
        return word[1:2].isalpha() and word[1:].islower()

    @cached_property
    def _is_upper(self) -> bool:
        return self.text.isupper() and sum(map(str.isupper, self.text)) > 1

    @cached_property
    def _is_cased(self) -> bool:
        is_folded = self.normaliser.settings.case != "keep"
        return is_folded and not self._is_upper and self.text != self.text.lower()

    @cached_property
    def _spaces_characters(self) -> bool:
        """Whether the text sets the words of a script without spaces apart all the same."""
        if self.normaliser.settings.segment == "spaces":
            return True
        return len(self.words) > 1 and all(len(self.normaliser.pieces(w)) < 2 for w in self.words)

    @cached_property
    def _spellings(self) -> tuple[dict[str, str], dict[Words, str]]:
        """How words are written inside a sentence, and how runs of words are written as one."""
        words: dict[str, str] = {}
        phrases: dict[Words, str] = {}
        is_plain = " ".join(self.normalised) == self.text
        for raw in () if is_plain else (self.words, *self.others):
            for at, word in enumerate(raw):
                for written in _written_forms(word, self.normaliser):
                    said = self.normaliser([written])
                    if len(said) > 1 or has_digit(written):
                        phrases.setdefault(said, written if at else self._lowered(written))
                    elif said and (at or len(raw) == 1) and raw[at - 1][-1] not in _SENTENCE_ENDS:
                        words.setdefault(said[0], written)
        return words, phrases


def _written_forms(word: str, normaliser: Normaliser) -> list[str]:
    """The word without the marks around it, or the parts of a run of unspaced text."""
    places = _places(word, normaliser.pieces(word))
    if any(map(is_unspaced, word)):
        return [word[start:end] for start, end in places]
    return [word[places[0][0] : places[-1][1]]] if places else []


def _places(word: str, pieces: Words) -> list[Span]:
    """Where in a raw word each of its pieces lies; the whole word if they cannot be found."""
    letters = [(at, letter) for at, character in enumerate(word) for letter in _folded(character)]
    places, rest = [], iter(letters)
    for piece in pieces:
        found = [next((at for at, raw in rest if raw == letter), -1) for letter in _folded(piece)]
        if not found or -1 in found:
            return [(0, len(word))] * len(pieces)
        places.append((found[0], found[-1] + 1))
    return places


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFD", text.upper().casefold()).replace("\u0307", "")
    return plain.translate(PLAIN_FORMS)


def _covering(characters: Sequence[_Character]) -> Span:
    """The raw words behind some characters. Marks count only where there is nothing else."""
    letters = [c for c in characters if c.text != " " and not is_punctuation(c.text)] or characters
    return min(c.source[0] for c in letters), max(c.source[1] for c in letters)
