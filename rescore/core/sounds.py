"""How alike two word strings are in letters and in sound, and an index to find the most alike.

Nothing here belongs to one language. Other scripts are read as Latin letters, Han characters by
their Mandarin reading, so that characters which sound the same come out alike.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from anyascii import anyascii
from rapidfuzz.distance import Indel
from rapidfuzz.process import cdist, cpdist

from rescore.core.compiled import kernel

# Groups of letters that stand for one sound in most Latin spellings and romanisations.
_GROUPS = [
    (re.compile(pattern), sound)
    for pattern, sound in [
        ("ph", "f"),
        ("t?s?ch|c(?=[eiy])|t[sz]|d[jz]", "s"),
        ("x", "ks"),
        ("ng", "n"),
    ]
]
# Voicing, the kind of hiss and the quality of a vowel are what a listener loses first.
_SOUNDS = str.maketrans("bdgcqvzjmeiouyw", "ptkkkfssnaaaaaa", "h")
_REPEATS = re.compile(r"([a-z])(?=\1)")

# Up to this many strings, comparing with them all is quicker than building an index.
SMALLEST_INDEXED = 400
# How many strings the index hands on for exact comparison, for each one that is asked for.
SHORTLISTED = 6
_SYMBOLS = 37  # the edge of a string, the digits and the letters
_CODES = np.zeros(256, dtype=np.int32)
_CODES[list(b"0123456789abcdefghijklmnopqrstuvwxyz")] = range(1, _SYMBOLS)
_LETTER_GRAM, _SOUND_GRAM = 3, 4
_GRAMS = 1 << 16  # grams are hashed to 16 bits, which NumPy sorts in linear time


class _Table(dict[int, str]):
    """A table for `str.translate` that works out each character when it first meets it."""

    def __init__(self, convert: Callable[[str], str]) -> None:
        self._convert = convert

    def __missing__(self, code: int) -> str:
        self[code] = converted = self._convert(chr(code))
        return converted


def _romanised(character: str) -> str:
    if unicodedata.category(character)[0] not in "LMN":
        return ""
    return "".join(filter(str.isalnum, anyascii(character).lower()))


_ROMAN = _Table(_romanised)


def letters(text: str) -> str:
    """The text in small Latin letters and digits, without accents, spaces or punctuation.

    >>> letters("Zoë O'Neil"), letters("Москва"), letters("北京")
    ('zoeoneil', 'moskva', 'beijing')
    """
    return unicodedata.normalize("NFKC", text).translate(_ROMAN)


@lru_cache(maxsize=1 << 16)
def sound_key(text: str) -> str:
    """A coarse outline of how the text sounds: classes of consonants, and `a` for any vowels.

    >>> sound_key("Philip Smyth"), sound_key("fillip smith")
    ('falapsnat', 'falapsnat')
    """
    return _sounds_of(letters(text))


def _sounds_of(spelled: str) -> str:
    for pattern, sound in _GROUPS:
        spelled = pattern.sub(sound, spelled)
    return _REPEATS.sub("", spelled.translate(_SOUNDS))


def _sounds_of_each(spelled: Sequence[str]) -> list[str]:
    return _sounds_of("\n".join(spelled)).split("\n") if spelled else []


class Likeness(NamedTuple):
    """The share of two strings that they have in common, in order, from 0 to 1."""

    letters: float
    sound: float

    @property
    def mean(self) -> float:
        return (self.letters + self.sound) / 2


def likeness(one: str, other: str) -> Likeness:
    """How alike two texts are. One without letters or digits is like nothing.

    >>> likeness("kaylee", "Cailee")
    Likeness(letters=0.6666666666666667, sound=1.0)
    >>> likeness("背景", "北京").mean
    1.0
    """
    first, second = letters(one), letters(other)
    if not first or not second:
        return Likeness(0.0, 0.0)
    similarity = Indel.normalized_similarity
    return Likeness(similarity(first, second), similarity(sound_key(one), sound_key(other)))


class Match(NamedTuple):
    """`words[start:end]` are like the string at position `entry` of the index."""

    start: int
    end: int
    entry: int
    likeness: float


class SoundIndex:
    """Finds the strings that are most like a text, by `Likeness.mean`.

    Among many strings the search is approximate: only those that share the most runs of letters
    and of sounds with the text are compared with it. Threads may share an index.

    >>> index = SoundIndex(["cash flow", "ravenna", "john smith"])
    >>> index.nearest(["johan smyth"], limit=1)[0][0][0]
    2
    >>> index.matches("the cashflow fell".split(), least=0.9)
    [Match(start=1, end=2, entry=0, likeness=1.0)]
    """

    def __init__(self, strings: Sequence[str]) -> None:
        self.letters = [letters(string) for string in strings]
        self.sounds = _sounds_of_each(self.letters)
        self._postings: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        if len(strings) > SMALLEST_INDEXED:
            self._postings = _inverted(self.letters, self.sounds)

    def __len__(self) -> int:
        return len(self.letters)

    def nearest(
        self, texts: Sequence[str], limit: int = 5, least: float = 0.0
    ) -> list[list[tuple[int, float]]]:
        """For each text, up to `limit` positions with a likeness of `least` or more, best first."""
        if not texts or not self.letters:
            return [[] for _ in texts]
        spelled = [letters(text) for text in texts]
        entries, alike = self._compared(spelled, SHORTLISTED * max(limit, 4))
        alike[[not text for text in spelled]] = 0.0
        found: list[list[tuple[int, float]]] = [[] for _ in texts]
        rows, columns = np.nonzero((alike >= least) & (alike > 0))
        entries, alike = entries[rows, columns], alike[rows, columns]
        order = np.lexsort((entries, -alike, rows))
        places = np.arange(len(order)) - np.searchsorted(rows, rows)
        for at in order[places < limit]:
            found[rows[at]].append((int(entries[at]), float(alike[at])))
        return found

    def matches(
        self, words: Sequence[str], longest: int = 3, limit: int = 3, least: float = 0.7
    ) -> list[Match]:
        """The nearest strings to every stretch of up to `longest` words, best first."""
        spans = [
            (start, end)
            for start in range(len(words))
            for end in range(start + 1, min(start + longest, len(words)) + 1)
        ]
        nearest = self.nearest([" ".join(words[start:end]) for start, end in spans], limit, least)
        found = [
            Match(start, end, entry, alike)
            for (start, end), entries in zip(spans, nearest, strict=True)
            for entry, alike in entries
        ]
        return sorted(found, key=lambda match: -match.likeness)

    def shortlist(self, texts: Sequence[str], limit: int, whole: float = 1.0) -> np.ndarray:
        """For each text a row of `limit` positions worth comparing with it, filled up with -1.

        With `whole` below 1 a string loses less for covering only a part of the text.
        """
        spelled = [letters(text) for text in texts]
        sounds = _sounds_of_each(spelled)
        if self._postings is None:
            self._postings = _inverted(self.letters, self.sounds)
        grams, owners = _grams(spelled, sounds)
        order = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[order], np.arange(len(texts) + 1))
        return _most_shared(grams[order], starts, *self._postings, limit, whole)

    def _compared(self, spelled: list[str], shortlisted: int) -> tuple[np.ndarray, np.ndarray]:
        """Positions and their likenesses, with a row for each text."""
        sounds, scorer = _sounds_of_each(spelled), Indel.normalized_similarity
        if len(self) <= SMALLEST_INDEXED:
            alike = cdist(spelled, self.letters, scorer=scorer, dtype=np.float64)
            alike += cdist(sounds, self.sounds, scorer=scorer, dtype=np.float64)
            return np.broadcast_to(np.arange(len(self)), alike.shape), alike / 2
        entries = self.shortlist(spelled, shortlisted)
        rows, columns = np.nonzero(entries >= 0)
        pairs = rows.tolist(), entries[rows, columns].tolist()
        alike = np.zeros(entries.shape)
        for asked, held in ((spelled, self.letters), (sounds, self.sounds)):
            left, right = [asked[row] for row in pairs[0]], [held[entry] for entry in pairs[1]]
            if left:
                alike[rows, columns] += cpdist(left, right, scorer=scorer, dtype=np.float64) / 2
        return entries, alike


def _grams(spelled: Sequence[str], sounds: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The hashed runs of letters and of sounds, edges included, and the string that each is in."""
    grams, owners = [], []
    for strings, order in ((spelled, _LETTER_GRAM), (sounds, _SOUND_GRAM)):
        edge = "\n" * (order - 1)
        codes = _CODES[np.frombuffer(f"\n{edge.join(strings)}{edge}".encode(), dtype=np.uint8)]
        lengths = np.fromiter(map(len, strings), dtype=np.int64, count=len(strings))
        owner = np.repeat(np.arange(len(strings), dtype=np.int32), lengths)
        # Each run starts one place before a symbol of its string.
        starts = np.flatnonzero(codes) - 1
        gram = np.full(len(starts), order, dtype=np.uint32)
        for offset in range(order):
            gram = gram * np.uint32(_SYMBOLS) + codes[starts + offset].astype(np.uint32)
        grams.append((gram * np.uint32(2654435761) >> np.uint32(16)).astype(np.uint16))
        owners.append(owner)
    return np.concatenate(grams), np.concatenate(owners)


def _inverted(
    spelled: Sequence[str], sounds: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each gram's strings start, those strings, and each string's number of grams."""
    grams, owners = _grams(spelled, sounds)
    order = np.argsort(grams, kind="stable")
    grams, members = grams[order], owners[order]
    first = np.ones(len(grams), dtype=bool)
    first[1:] = (grams[1:] != grams[:-1]) | (members[1:] != members[:-1])
    starts = np.searchsorted(grams[first], np.arange(_GRAMS + 1))
    return starts, members[first], np.bincount(owners, minlength=len(spelled)).astype(np.int32)


@kernel
def _most_shared(
    grams: np.ndarray,
    text_starts: np.ndarray,
    gram_starts: np.ndarray,
    members: np.ndarray,
    sizes: np.ndarray,
    limit: int,
    whole: float,
) -> np.ndarray:
    """For each text, the strings with the most `shared / (own grams + whole * text's grams)`."""
    best = np.full((len(text_starts) - 1, limit), -1, dtype=np.int64)
    shared = np.zeros(len(sizes), dtype=np.int32)
    touched = np.empty(len(sizes) + 1, dtype=np.int32)
    shares = np.empty(limit, dtype=np.float64)
    for text in range(len(best)):
        count = 0
        for gram in grams[text_starts[text] : text_starts[text + 1]]:
            for member in members[gram_starts[gram] : gram_starts[gram + 1]]:
                touched[count] = member
                count += shared[member] == 0
                shared[member] += 1
        size = whole * (text_starts[text + 1] - text_starts[text])
        shares[:] = 0.0
        for member in touched[:count]:
            common, total = shared[member], sizes[member] + size
            shared[member] = 0
            if common > shares[limit - 1] * total:
                share, place = common / total, limit - 1
                while place > 0 and shares[place - 1] < share:
                    shares[place], best[text, place] = shares[place - 1], best[text, place - 1]
                    place -= 1
                shares[place], best[text, place] = share, member
    return best
