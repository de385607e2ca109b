"""Interpolated modified Kneser-Ney (Chen and Goodman), stored in back-off form."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from rescore.core.nbest import Words
from rescore.core.table import Floats, Ints
from rescore.lm.backoff import BackoffModel
from rescore.lm.ngrams import LOG_ZERO
from rescore.lm.vocabulary import END, MARKS, START, Encoded, Vocabulary

MAX_ORDER = 10
# For counts of one, two, and three or more, where the counts of counts give no estimate.
FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


@dataclass
class _Level:
    """The distinct n-grams of one order. `suffixes` are places in the order below."""

    keys: Ints
    suffixes: Ints
    counts: Ints


def check_order(order: int) -> None:
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"order must be from 1 to {MAX_ORDER}")


def train_kneser_ney(
    sentences: Iterable[Words], order: int = 3, extra_words: Iterable[str] = ()
) -> BackoffModel:
    """A model over the words of the sentences, the extra words and `<unk>`."""
    return estimate(*number_words(sentences, extra_words), order)


def number_words(
    sentences: Iterable[Words], extra_words: Iterable[str] = ()
) -> tuple[Vocabulary, Encoded]:
    """Reads the sentences once. Sentence marks that they already have are left out."""
    numbers: dict[str, int] = defaultdict(count(len(MARKS)).__next__)
    numbers.update(zip(MARKS, count()))
    ids, offsets = array("i"), array("q", [0])
    for words in sentences:
        if MARKS[START] in words or MARKS[END] in words:
            words = tuple(word for word in words if word not in MARKS[START:])
        ids.extend(map(numbers.__getitem__, words))
        ids.append(END)
        offsets.append(len(ids))
    encoded = Encoded(np.array(ids, np.int32), np.array(offsets, np.int64))
    return Vocabulary.of([*numbers, *extra_words]), encoded


def estimate(vocabulary: Vocabulary, encoded: Encoded, order: int) -> BackoffModel:
    """P(w | h) = (c(h w) - D) / c(h) + weight(h) P(w | shorter h), down to a uniform share.

    Below the highest order, c counts the distinct words that precede the n-gram.
    """
    check_order(order)
    size = len(vocabulary)
    levels = _count(encoded, size, order)
    logprobs, backoffs = [], []
    lower = np.array([1 / (size - 1)])  # every word but the start mark can come next
    for level in levels:
        histories = level.keys // size
        taken = discounts(level.counts)[np.minimum(level.counts, 3)]
        totals = np.bincount(histories, level.counts, len(lower))
        freed = np.bincount(histories, taken, len(lower))
        weights = np.divide(freed, totals, out=np.ones(len(lower)), where=totals > 0)
        own = (level.counts - taken) / np.maximum(totals[histories], 1)
        lower = own + weights[histories] * lower[level.suffixes]
        logprobs.append(np.log(lower))
        backoffs.append(np.log(weights))
    logprobs[0][START] = LOG_ZERO
    keys = [level.keys for level in levels]
    return BackoffModel.from_levels(vocabulary, keys, logprobs, backoffs[1:])


def discounts(counts: Ints) -> Floats:
    """What is taken from a count of zero, one, two, and three or more."""
    having = np.bincount(np.minimum(counts, 5), minlength=6)[1:5]
    if having.all():
        sizes = np.arange(1, 4)
        ratio = having[0] / (having[0] + 2 * having[1])
        estimates = sizes - (sizes + 1) * ratio * having[1:] / having[:-1]
        if (estimates > 0).all():
            return np.array([0, *estimates])
    return np.array([0, *FALLBACK_DISCOUNTS])


def _count(encoded: Encoded, size: int, order: int) -> list[_Level]:
    tokens = np.insert(encoded.ids, encoded.offsets[:-1], START).astype(np.int64)
    unigrams = np.bincount(encoded.ids, minlength=size)
    levels = [_Level(np.arange(size), np.zeros(size, np.int64), unigrams)]
    # For each token, the place of the n-gram that ends there, or -1 if the sentence is too short.
    places = tokens
    while len(levels) < order:
        ends = np.flatnonzero((places[:-1] >= 0) & (tokens[1:] != START)) + 1
        if not len(ends):
            break
        keys, inverse, counts = np.unique(
            places[ends - 1] * size + tokens[ends], return_inverse=True, return_counts=True
        )
        suffixes = np.empty(len(keys), np.int64)
        suffixes[inverse] = places[ends]
        # Nothing precedes an n-gram that opens a sentence, so it keeps its own count.
        preceded = np.bincount(suffixes, minlength=len(levels[-1].keys))
        levels[-1].counts = np.where(preceded > 0, preceded, levels[-1].counts)
        levels.append(_Level(keys, suffixes, counts))
        places = np.full(len(tokens), -1)
        places[ends] = inverse
    return levels
