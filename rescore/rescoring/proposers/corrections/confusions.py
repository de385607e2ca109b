"""What the recogniser's words turned out to be in training lists, by the words next to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.rescoring.proposers.corrections.cases import Case, Mistakes
from rescore.rescoring.proposers.corrections.coding import (
    Coded,
    Sentences,
    gaps_and_words,
    joint_keys,
    pack,
    ranges,
    unpack,
)
from rescore.rescoring.proposers.corrections.differences import LONGEST, Block, Change
from rescore.rescoring.proposers.corrections.tally import Sums, Tally

# A span is counted anywhere, after the word to its left, before that to its right, and with both.
CONTEXTS = ("anywhere", "left", "right", "both")
ANY_WORD = -1
# A confusion is tried where its count, less the discount, is this share of the span's, or more.
LEAST_SHARE, DISCOUNT = 0.04, 0.25
# So many replacements are tried for a span in each context.
MOST_TRIED = 3


class Counts(NamedTuple):
    """A row for each context and a column for each edit."""

    seen: Sums
    right: Sums
    confused: Sums


@dataclass(frozen=True, eq=False)
class Confusions:
    """`spans` counts how often a span was seen in a context and how often it was right there;
    `confusions` counts how often other words were said instead. Both count first in the winners
    alone, and then in the likeliest hypotheses, which share one count for their list.

    `tried` gives a span in a context its range in `replacements`.
    """

    spans: Tally
    confusions: Tally
    tried: Tally
    replacements: Sequence[Coded]

    @classmethod
    def count(cls, cases: Sequence[Case]) -> Confusions:
        counted = [mistakes for case in cases for mistakes in case.mistakes]
        heard = Sentences([mistakes.words for mistakes in counted])
        weights = np.array([(mistakes.is_winner, mistakes.share) for mistakes in counted]).T
        owners, starts, ends = _places(heard, [mistakes.changes for mistakes in counted])
        olds = in_context(heard, starts, ends)
        news = [new for mistakes in counted for _, _, new in mistakes.changes]
        keys = joint_keys(olds, Sentences(news).whole_keys())
        confusions = Tally.of(keys, *weights[:, owners])
        spans = _count_spans(heard, counted, weights, Tally.of(olds[0], 1))

        rows, firsts = np.unique(confusions.rows(keys), return_index=True)
        olds = olds.ravel()[firsts]
        best = _worth_trying(olds, confusions.sums[rows, 1], spans[olds][1])
        is_first = np.diff(olds[best], prepend=0) != 0
        tried = Tally.of(olds[best], np.arange(len(best)) * is_first, 1)
        return cls(spans, confusions, tried, [news[at % len(news)] for at in firsts[best].tolist()])

    def suggest(self, winners: Sentences) -> list[list[Change]]:
        """For each sentence, the changes that are worth trying."""
        owners, starts, ends = _spans(winners, self.spans)
        first, size = self.tried[in_context(winners, starts, ends).T.ravel()].astype(np.int64)
        keys, places = ranges(first, first + size)
        shift = winners.starts[owners]
        spans = np.stack([owners, starts - shift, ends - shift])[:, keys // len(CONTEXTS)]
        found: list[list[Change]] = [[] for _ in winners.starts]
        for owner, start, end, place in zip(*spans.tolist(), places.tolist(), strict=True):
            found[owner].append((start, end, self.replacements[place]))
        return found

    def look_up(self, olds: Ints, news: Ints) -> tuple[Counts, Counts]:
        """The counts in winners and in likely hypotheses, for keys from `in_context`."""
        spans, confused = self.spans[olds], self.confusions[joint_keys(olds, news)]
        return Counts(spans[0], spans[2], confused[0]), Counts(spans[1], spans[3], confused[1])

    def to_state(self) -> State:
        tallies = {name: getattr(self, name).to_state() for name in _TALLIES}
        return tallies | {"replacements": pack(self.replacements)}

    @classmethod
    def from_state(cls, state: State) -> Confusions:
        tallies = {name: Tally.from_state(state[name]) for name in _TALLIES}
        return cls(**tallies, replacements=unpack(state["replacements"]))


_TALLIES = ("spans", "confusions", "tried")


def in_context(sentences: Sentences, starts: Ints, ends: Ints) -> Ints:
    """The keys of the spans, with a row for each of the contexts."""
    left, right = sentences.codes[starts - 1], sentences.codes[ends]
    anything = np.full(len(starts), ANY_WORD)
    lefts, rights = [anything, left, anything, left], [anything, anything, right, right]
    return joint_keys(sentences.keys(starts, ends), lefts, rights)


def anywhere(keys: Ints) -> Ints:
    """The first row of `in_context`, from the keys of the words alone."""
    return joint_keys(keys, ANY_WORD, ANY_WORD)


def _places(heard: Sentences, spans: Sequence[Sequence[Change | Block]]) -> tuple[Ints, Ints, Ints]:
    """The sentence, the start and the end of each sentence's spans."""
    owners = np.repeat(np.arange(len(spans)), list(map(len, spans)))
    starts = np.array([span[0] for own in spans for span in own], np.int64)
    ends = np.array([span[1] for own in spans for span in own], np.int64)
    return owners, heard.starts[owners] + starts, heard.starts[owners] + ends


def _spans(sentences: Sentences, known: Tally) -> tuple[Ints, Ints, Ints]:
    """The sentence, start and end of every gap and word, and of the longer spans that are known."""
    found = []
    for length in range(LONGEST + 1):
        owners, starts = sentences.spans(length)
        spans = np.stack([owners, starts, starts + length])
        if length > 1:
            spans = spans[:, known.rows(anywhere(sentences.keys(starts, starts + length))) >= 0]
        found.append(spans)
    owners, starts, ends = np.concatenate(found, axis=1)
    return owners, starts, ends


def _count_spans(
    heard: Sentences, counted: Sequence[Mistakes], weights: Floats, confused: Tally
) -> Tally:
    _, starts, ends = _places(heard, [mistakes.blocks for mistakes in counted])
    is_wrong = np.zeros(2 * len(heard.codes), bool)
    is_wrong[ranges(*gaps_and_words(starts, ends))[1]] = True
    wrong_before = np.cumsum(is_wrong) - is_wrong
    owners, starts, ends = _spans(heard, confused)
    low, high = gaps_and_words(starts, ends)
    seen = weights[:, owners]
    right = seen * (wrong_before[low] == wrong_before[high])
    spans = Tally.of(in_context(heard, starts, ends), *seen, *right)
    # Most spans were in one list and were right there, which says little and takes much room.
    _, seen, _, right = spans.sums[:-1].T
    return spans.keep((seen > 1.01) | (right < seen))


def _worth_trying(olds: Ints, counts: Sums, seen: Sums) -> Ints:
    """The indices of the likeliest confusions of each span, with those of a span together."""
    order = np.lexsort((-counts, olds))
    order = order[((counts - DISCOUNT) / (seen + 1))[order] >= LEAST_SHARE]
    ranks = np.arange(len(order)) - np.searchsorted(olds[order], olds[order])
    return order[ranks < MOST_TRIED]
