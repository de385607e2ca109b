"""From plain lists of n-grams to the trie, and back."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np

from rescore.core.table import Ints
from rescore.lm.backoff import NO_NODE, BackoffModel
from rescore.lm.ngrams import Logs, NgramListing, Ngrams
from rescore.lm.vocabulary import Encoded, Ids, Vocabulary

# Rows are placed a block at a time, to keep the temporary arrays of a large model small.
BLOCK_ROWS = 1 << 18


@dataclass(frozen=True)
class _Level:
    keys: Ints
    logprobs: Logs
    backoffs: Logs


def from_listing(listing: NgramListing) -> BackoffModel:
    """The n-grams may come in any order, and pruning may have removed their histories."""
    orders, levels = list(listing.orders), list[_Level]()
    while len(levels) < len(orders):
        ngrams = orders[len(levels)]
        keys = _keys(ngrams.words, levels, len(listing.vocabulary))
        orphans = ngrams.words[keys < 0]
        if len(orphans):
            histories = np.unique(orphans[:, :-1], axis=0)
            below = len(levels) - 1
            orders[below] = _with_implied(orders[below], histories, listing.vocabulary, levels)
            levels.pop()
        else:
            levels.append(_sorted(keys, ngrams))
    return _join(listing.vocabulary, levels)


def to_listing(model: BackoffModel) -> NgramListing:
    start, end = 0, len(model.vocabulary)
    words = model.last_words[:end, None]
    orders = []
    while True:
        is_top = start == len(model.backoffs)
        backoffs = np.zeros(end - start, np.float32) if is_top else model.backoffs[start:end]
        orders.append(Ngrams(words, model.logprobs[start:end], backoffs))
        if is_top:
            return NgramListing(model.vocabulary, orders)
        histories = np.repeat(words, np.diff(model.children[start : end + 1]), axis=0)
        start, end = end, model.children[end]
        words = np.column_stack((histories, model.last_words[start:end]))


def _keys(words: Ids, levels: list[_Level], size: int) -> Ints:
    """Each row's key, which is negative where its history is missing from the levels."""
    keys = words[:, 0].astype(np.int64)
    for start in range(0, len(words), BLOCK_ROWS):
        rows = slice(start, start + BLOCK_ROWS)
        for column, level in enumerate(levels, 1):
            places = keys[rows] if column == 1 else _places(level.keys, keys[rows])
            keys[rows] = places * size + words[rows, column]
    return keys


def _places(ascending: Ints, wanted: Ints) -> Ints:
    if not len(ascending):
        return np.full_like(wanted, -1)
    order = np.argsort(wanted)  # searching in order is far kinder to the cache
    places = np.empty_like(wanted)
    places[order] = np.searchsorted(ascending, wanted[order])
    return np.where(ascending.take(places, mode="clip") == wanted, places, -1)


def _sorted(keys: Ints, ngrams: Ngrams) -> _Level:
    order = np.argsort(keys, kind="stable")
    keys.sort()
    repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if len(repeats):
        logging.getLogger(__name__).warning(
            "%d of the language model's %d-grams are repeated; the first of each is used",
            len(repeats),
            ngrams.words.shape[1],
        )
        keys, order = np.delete(keys, repeats), np.delete(order, repeats)
    return _Level(keys, ngrams.logprobs[order], ngrams.backoffs[order])


def _with_implied(
    ngrams: Ngrams, missing: Ids, vocabulary: Vocabulary, levels: list[_Level]
) -> Ngrams:
    """Adds rows with the probabilities that backing off gives them, which changes no score."""
    order = missing.shape[1]
    encoded = Encoded(missing.ravel(), np.arange(len(missing) + 1) * order)
    logprobs = _join(vocabulary, levels).word_logprobs(encoded, NO_NODE)[order - 1 :: order]
    return Ngrams(
        np.concatenate((ngrams.words, missing)),
        np.concatenate((ngrams.logprobs, logprobs), dtype=np.float32),
        np.concatenate((ngrams.backoffs, np.zeros(len(missing))), dtype=np.float32),
    )


def _join(vocabulary: Vocabulary, levels: list[_Level]) -> BackoffModel:
    return BackoffModel.from_levels(
        vocabulary,
        [level.keys for level in levels],
        [level.logprobs for level in levels],
        [level.backoffs for level in levels],
    )
