"""Describes sentences for the tagger, as hashes. Saved models depend on every detail here."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from rescore.core.nbest import Words
from rescore.core.table import Ints
from rescore.grammar.induced.frames import Bags, bags
from rescore.grammar.induced.known_values import KnownValues, Own
from rescore.grammar.induced.near_values import NearValues
from rescore.grammar.induced.semi_crf import FIRST, INSIDE, LAST, UNUSED, Sentences

# The attributes of a word.
WORD, PREFIX, SUFFIX, ENDING, SHAPE, RARITY = range(6)
# A phrase that filled a slot less than once in so many occurrences says nothing of the slot.
RAREST_USE = 50


@lru_cache(1 << 16)
def hashed(*parts: object) -> int:
    text = ascii(parts).encode()
    return zlib.crc32(text) << 16 ^ zlib.adler32(text)


def _template(
    role: int, *parts: tuple[int, int], framed: bool = False, name: str = ""
) -> list[int]:
    """`parts` are attributes with offsets. Templates of one `name` share their weights."""
    unused = [UNUSED, 0] * (2 - len(parts))
    return [role, hashed(role, framed, name or parts), framed, *chain(*parts), *unused]


def _edge_templates(role: int, out: int) -> list[list[int]]:
    """For the first or last word of a span. `out` is the direction that leads away from it."""
    return [
        _template(role, framed=True),
        _template(role, (WORD, 0)),
        _template(role, (SUFFIX, 0)),
        _template(role, (WORD, out)),
        _template(role, (WORD, out), framed=True),
        _template(role, (SUFFIX, out)),
        _template(role, (WORD, 2 * out)),
        _template(role, (WORD, out), (WORD, 2 * out)),
        _template(role, (WORD, out), (WORD, 0)),
        _template(role, (WORD, 0), (WORD, -out)),
        _template(role, (RARITY, out), (RARITY, 0)),
        *(_template(role, (WORD, far * out), name="far") for far in (2, 3, 4, 5)),
    ]


TEMPLATES = np.array(
    [
        *_edge_templates(FIRST, -1),
        *_edge_templates(LAST, 1),
        *(_template(INSIDE, (of, 0)) for of in (WORD, PREFIX, SUFFIX, ENDING, SHAPE, RARITY)),
        _template(INSIDE, (WORD, 0), framed=True),
        _template(INSIDE, (WORD, -1), (WORD, 0)),
        _template(INSIDE, (WORD, 0), (WORD, 1)),
    ],
    np.int64,
)


class Describer:
    """`counts` says how many training utterances have each word. Slots go in `known`'s order."""

    def __init__(self, known: KnownValues, counts: Mapping[str, int]) -> None:
        self.known = known
        self.counts = counts
        self._numbers = {slot: number for number, slot in enumerate(known.values)}
        self._spellings = [
            (slot, text, value)
            for slot, of in known.spellings.items()
            for text, value in of.items()
        ]
        self._near = NearValues([text for _, text, _ in self._spellings])

    def __call__(
        self, sentences: Sequence[Words], owns: Sequence[Own] | None = None
    ) -> tuple[Sentences, Bags]:
        """Features for spans and for frames. Training sentences come with their `owns`."""
        attributes = self._attributes(sentences, is_training=owns is not None)
        left_out: Sequence[Own | None] = owns or [None] * len(sentences)
        marks, slots_there = zip(*map(self._phrase_marks, sentences, left_out), strict=True)
        for number, *mark in self._likeness_marks(sentences, left_out):
            marks[number].extend(mark)
        starts, (flat_marks, mark_starts) = _starts(sentences), _ragged(marks)
        texts = [f" {' '.join(words)} ".casefold() for words in sentences]
        codes = np.frombuffer("".join(texts).encode("utf-32-le", "replace"), np.int32)
        words = attributes[:, WORD].copy(), starts
        return (
            Sentences(attributes, starts, flat_marks.reshape(-1, 4), mark_starts // 4),
            bags(words, (codes, _starts(texts)), _ragged(slots_there)),
        )

    def _attributes(self, sentences: Sequence[Words], is_training: bool) -> Ints:
        words = list(chain.from_iterable(sentences))
        numbers = {word: number for number, word in enumerate(dict.fromkeys(words))}
        rows = [(*_spelling(w), _order(self.counts.get(w, 0) - is_training)) for w in numbers]
        places = np.fromiter(map(numbers.__getitem__, words), np.int64, len(words))
        return np.array(rows, np.int64).reshape(-1, RARITY + 1)[places]

    def _phrase_marks(self, words: Words, own: Own | None) -> tuple[list[int], list[int]]:
        """Marks for the stretches that have stood for values, and hashes of their slots."""
        marks: list[int] = []
        slots_there = []
        for start, end, text in self.known.find(words):
            seen = self.known.seen[text] - (own is not None)
            for slot, count, is_spelling in self.known.slots_of(text, own):
                if count * RAREST_USE >= seen:
                    quarters, length = 4 * count // (seen + 1), min(end - start, 3)
                    kind = hashed("known", _order(count), quarters, length, is_spelling)
                    marks += start, end, self._numbers[slot], kind
                    if quarters:
                        marks += start, end, -1, hashed("known as", slot)
                        slots_there.append(hashed("has", slot, quarters > 1))
        return marks, list(dict.fromkeys(slots_there))

    def _likeness_marks(
        self, sentences: Sequence[Words], left_out: Sequence[Own | None]
    ) -> Iterable[tuple[int, ...]]:
        """The sentence's number and a mark, for stretches that are nearly a known value."""
        rows, alike = self._near.find(sentences)
        best: dict[tuple[int, ...], tuple[int, ...]] = {}
        for (number, start, end, entry), like in zip(rows.tolist(), alike.tolist(), strict=True):
            slot, text, value = self._spellings[entry]
            if met := self.known.times_met(slot, value, left_out[number]):
                place = number, start, end, self._numbers[slot]
                kind = int(like * 14), min(len(text) // 5, 3), min(met // 3, 1)
                best[place] = max(best.get(place, ()), kind)
        return ((*place, hashed("near", *kind)) for place, kind in best.items())


@lru_cache(1 << 16)
def _spelling(word: str) -> tuple[int, ...]:
    folded = word.casefold()
    shape = word[:1].isupper(), any(map(str.isdigit, word)), word.isascii(), min(len(word), 8) // 2
    return *map(hashed, (folded, folded[:4], folded[-3:], folded[-2:])), hashed(*shape)


def _order(count: int) -> int:
    """0, 1, 2 to 3, 4 to 7, or more, as 0 to 4."""
    return min(count.bit_length(), 4)


def _starts(runs: Iterable[Sequence[object]]) -> Ints:
    return np.cumsum([0, *map(len, runs)])


def _ragged(runs: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return np.fromiter(chain.from_iterable(runs), np.int64), _starts(runs)
