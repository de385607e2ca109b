"""How much a list sounds like each frequent value, however faintly: "more can" for `moroccan`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Indel
from rapidfuzz.process import cdist

from rescore.core.candidate import Group
from rescore.core.compiled import kernel
from rescore.core.meaning import Classes, split_atom
from rescore.core.sounds import letters, sound_key
from rescore.core.table import Floats, Ints
from rescore.rescoring.meanings.base import Posteriors

# By list and atom: the mean over the hypotheses of their best likeness, and the best of all.
Percentages = NDArray[np.uint8]


class ValueSounds:
    """Compares every word, and every two neighbours, with the values of `atoms` in the classes."""

    def __init__(self, atoms: Sequence[str], classes: Classes) -> None:
        self._size, places, texts = len(atoms), [], []
        for place, (name, value) in enumerate(map(split_atom, atoms)):
            if phrases := classes.phrases.get(classes.filling(name) or "", {}).get(value or ""):
                places.append(place)
                texts.append("".join(phrases[0]))
        self._places = np.array(places, np.int64)
        self._keys = list(map(letters, texts)), list(map(sound_key, texts))

    def __call__(self, groups: Sequence[Group], posteriors: Posteriors) -> Percentages:
        found = np.zeros((len(groups), self._size, 2), np.uint8)
        sentences = [candidate.words for group in groups for candidate in group.candidates]
        words = list(chain.from_iterable(sentences))
        if not words or not len(self._places):
            return found
        numbers = {word: number for number, word in enumerate(dict.fromkeys(words))}
        tokens = np.fromiter(map(numbers.__getitem__, words), np.int64, len(words))
        starts = np.cumsum([0, *map(len, sentences)])
        # The last word of a sentence pairs with nothing, whose number follows the words'.
        following = np.roll(tokens, -1)
        following[starts[1:] - 1] = nothing = len(numbers)
        both = np.column_stack((np.full(len(tokens), nothing), following))
        pairs, rows = np.unique(tokens[:, None] * (nothing + 1) + both, return_inverse=True)
        halves = list(zip(*(half.tolist() for half in divmod(pairs, nothing + 1)), strict=True))
        alike = np.zeros((len(pairs), len(self._places)), np.float32)
        of_words = [*map(letters, numbers), ""], [*map(sound_key, numbers), ""]
        for keys, of_values in zip(of_words, self._keys, strict=True):
            texts = [keys[first] + keys[second] for first, second in halves]
            alike += cdist(texts, of_values, scorer=Indel.normalized_similarity)
        found[:, self._places] = _pooled(
            (50 * alike).round().astype(np.uint8),
            rows.ravel(),
            2 * starts,
            np.cumsum([0, *(len(group.candidates) for group in groups)]),
            np.fromiter(chain.from_iterable(posteriors), np.float64),
        )
        return found


@kernel
def _pooled(
    alike: Percentages, rows: Ints, starts: Ints, list_starts: Ints, posteriors: Floats
) -> Percentages:
    """Sentence i has the `rows` of `alike` from `starts[i]` on."""
    size = alike.shape[1]
    pooled = np.zeros((len(list_starts) - 1, size, 2), np.uint8)
    mean, best = np.empty(size), np.empty(size, np.uint8)
    for number in range(len(pooled)):
        mean[:] = 0.5
        for sentence in range(list_starts[number], list_starts[number + 1]):
            best[:] = 0
            for at in range(starts[sentence], starts[sentence + 1]):
                row = alike[rows[at]]
                for value in range(size):
                    best[value] = max(best[value], row[value])
            for value in range(size):
                mean[value] += posteriors[sentence] * best[value]
                pooled[number, value, 1] = max(pooled[number, value, 1], best[value])
        for value in range(size):
            pooled[number, value, 0] = int(mean[value])
    return pooled
