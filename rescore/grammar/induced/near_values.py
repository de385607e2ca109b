"""Finds, anywhere in a sentence, the stretches of words that sound like a known value."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.nbest import Words
from rescore.core.sounds import SoundIndex, letters, sound_key
from rescore.core.table import Floats, Ints

# Values shorter than this are like too much; those longer than a machine word are cut.
FEWEST_LETTERS, MOST_LETTERS = 5, 62
SHORTLISTED, LEAST_LIKENESS = 16, 0.7
# How much a value loses on the shortlist for covering only a part of the sentence.
WHOLE = 0.15


class NearValues:
    """An index of texts, each compared with the stretches of a sentence in letters and sound."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._places = np.flatnonzero([len(letters(text)) >= FEWEST_LETTERS for text in texts])
        self._index = index = SoundIndex([texts[place] for place in self._places.tolist()])
        self._letters = _flat([text[:MOST_LETTERS] for text in index.letters])
        self._sounds = _flat([text[:MOST_LETTERS] for text in index.sounds])

    def find(self, sentences: Sequence[Words]) -> tuple[Ints, Floats]:
        """Rows (sentence, start, end, text) with the best stretch for each text, and likenesses."""
        if not len(self._index) or not sentences:
            return np.empty((0, 4), np.int64), np.empty(0)
        shortlists = self._index.shortlist(["".join(w) for w in sentences], SHORTLISTED, WHOLE)
        words = list(chain.from_iterable(sentences))
        starts = np.cumsum([0, *map(len, sentences)])
        spelled, sounds = _flat(list(map(_letters, words))), _flat(list(map(sound_key, words)))
        places, alike = _best_stretches(
            shortlists, starts, spelled, sounds, self._letters, self._sounds
        )
        rows, columns = np.nonzero(alike >= LEAST_LIKENESS)
        texts = self._places[shortlists[rows, columns]]
        return np.column_stack((rows, places[rows, columns], texts)), alike[rows, columns]


_letters = lru_cache(1 << 16)(letters)
Flat = tuple[np.ndarray, Ints]


def _flat(texts: Sequence[str]) -> Flat:
    """The bytes of ASCII texts, and where each text starts."""
    return np.frombuffer("".join(texts).encode(), np.uint8), np.cumsum([0, *map(len, texts)])


@kernel
def _best_stretches(
    shortlists: Ints, starts: Ints, spelled: Flat, sounds: Flat, of_letters: Flat, of_sounds: Flat
) -> tuple[Ints, Floats]:
    places, best = np.zeros((*shortlists.shape, 2), np.int64), np.zeros(shortlists.shape)
    masks = np.zeros(128, np.int64)
    for sentence in range(len(shortlists)):
        first, size = starts[sentence], starts[sentence + 1] - starts[sentence]
        alike = np.zeros((size, min(size, MOST_LETTERS)))
        for column in range(shortlists.shape[1]):
            entry = shortlists[sentence, column]
            if entry < 0:
                break
            alike[:] = 0.0
            _add_likeness(alike, masks, spelled, first, of_letters, entry)
            _add_likeness(alike, masks, sounds, first, of_sounds, entry)
            for start in range(size):
                for length in range(alike.shape[1]):
                    if alike[start, length] > best[sentence, column]:
                        best[sentence, column] = alike[start, length]
                        places[sentence, column, 0] = start
                        places[sentence, column, 1] = start + length + 1
    return places, best


@kernel
def _add_likeness(
    alike: Floats, masks: Ints, words: Flat, first: int, texts: Flat, entry: int
) -> None:
    """Adds half of each stretch's likeness to the text, by start and length - 1.

    The longest common subsequence is found a machine word at a time (Hyyrö 2004).
    """
    (codes, offsets), text = words, texts[0][texts[1][entry] : texts[1][entry + 1]]
    for at in range(len(text)):
        masks[text[at]] |= 1 << at
    whole = (1 << len(text)) - 1
    for start in range(len(alike) if len(text) else 0):
        unmatched, common = whole, 0
        for length in range(min(alike.shape[1], len(alike) - start)):
            word = first + start + length
            size = offsets[word + 1] - offsets[first + start]
            if size > 2 * len(text):
                break
            for at in range(offsets[word], offsets[word + 1]):
                matched = unmatched & masks[codes[at]]
                carried = unmatched + matched
                common += carried >> len(text)
                unmatched = (carried | (unmatched - matched)) & whole
            alike[start, length] += common / (size + len(text))
    for at in range(len(text)):
        masks[text[at]] = 0
