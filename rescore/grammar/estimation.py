"""Turns counts into networks.

A bigram is smoothed as by Kneser and Ney: it backs off to its parent's unigram, which counts a
child once for each sibling that it follows. The unigram, like a lexical class, backs off to all
words, by their shapes, as far as Witten and Bell's estimate of new events says.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from rescore.core.nbest import Words
from rescore.grammar.category import Category
from rescore.grammar.grammar import (
    ARC,
    FIXED_STATES,
    OTHER,
    START,
    STATE,
    UNIGRAM,
    Grammar,
)
from rescore.grammar.open_vocabulary import OpenVocabulary

Child = Category | str
Event = TypeVar("Event")


@dataclass(frozen=True)
class NetworkCounts:
    smoothing: float
    unseen: float
    # None is the start mark in the outer keys, and the end mark in the inner ones.
    pairs: dict[Child | None, dict[Child | None, float]] = field(default_factory=dict)

    def words(self) -> Iterator[str]:
        return (child for row in self.pairs.values() for child in row if isinstance(child, str))


@dataclass(frozen=True)
class ClassCounts:
    uniform: bool
    unseen: float
    phrases: dict[Words, float] = field(default_factory=dict)
    values: dict[Words, str] = field(default_factory=dict)

    def words(self) -> Iterator[str]:
        return (word for phrase in self.phrases for word in phrase)


def estimate_grammar(
    counts: Mapping[Category, NetworkCounts | ClassCounts], root: Category, fold_case: bool
) -> Grammar:
    categories = list(counts)
    words = (word for of in counts.values() for word in of.words())
    vocabulary = OpenVocabulary.of(words, fold_case)
    networks = _Networks(categories, vocabulary)
    values = {}
    for parent, of in enumerate(counts.values()):
        if isinstance(of, NetworkCounts):
            networks.add_bigram(parent, of)
        else:
            networks.add_class(parent, of)
            if of.values:
                values[categories[parent].name] = dict(of.values)
    return Grammar(categories, categories.index(root), vocabulary, *networks.arrays(), values)


def witten_bell(counts: Mapping[Event, float], scale: float) -> tuple[dict[Event, float], float]:
    """The probability that each event keeps, and what is left over for backing off."""
    novel = scale * sum(min(count, 1) for count in counts.values())
    total = sum(counts.values()) + novel
    if not total:
        return {}, float(scale > 0)
    return {event: count / total for event, count in counts.items()}, novel / total


def discount(counts: Mapping[Event, float], scale: float) -> tuple[dict[Event, float], float]:
    """The same by absolute discounting: at a scale of 1, each event gives up 0.8 of a count."""
    total, cut = sum(counts.values()), scale / (scale + 0.25)
    if not total:
        return {}, float(scale > 0)
    kept = {event: (count - cut * min(count, 1)) / total for event, count in counts.items()}
    return kept, cut * sum(min(count, 1) for count in counts.values()) / total


class _Networks:
    """States and arcs with plain probabilities, gathered one category at a time."""

    def __init__(self, categories: list[Category], vocabulary: OpenVocabulary) -> None:
        self.vocabulary = vocabulary
        children: list[Child] = [*categories, *vocabulary.words]
        self.symbols = {child: symbol for symbol, child in enumerate(children)}
        self.shapes = dict(zip(vocabulary.words, vocabulary.word_shapes.tolist(), strict=True))
        self.shape_sizes = np.bincount(vocabulary.token_shapes)
        self.states = [(c, 0.0, 0.0) for c in range(len(categories)) for _ in range(FIXED_STATES)]
        self.arcs: list[tuple[int, int, int, float, float]] = []
        self.unseen = np.zeros((len(categories), len(vocabulary.shapes)))

    def add_bigram(self, parent: int, counts: NetworkCounts) -> None:
        followed: dict[Child | None, float] = {}
        for row in counts.pairs.values():
            for child, count in row.items():
                followed[child] = followed.get(child, 0) + min(count, 1)
        state_of = {child: self._new_state(parent) for child in followed if child is not None}
        unigram = self._add_unigram(parent, followed, state_of, counts) if counts.smoothing else {}
        ending = unigram.get(None, 0)
        for previous in (None, *state_of):
            own, backoff = discount(counts.pairs.get(previous, {}), counts.smoothing)
            if previous is None:
                source, end = FIXED_STATES * parent + START, 0.0
                backoff /= 1 - ending  # a parent is never empty
                own = {child: 0.0 for child in unigram if isinstance(child, Category)} | own
            else:
                source, end = state_of[previous], own.get(None, 0) + backoff * ending
            self.states[source] = (parent, end, backoff)
            for child, share in own.items():
                if child is not None:
                    whole = share + backoff * unigram.get(child, 0)
                    self.arcs.append((source, self.symbols[child], state_of[child], whole, share))

    def _add_unigram(
        self,
        parent: int,
        followed: dict[Child | None, float],
        state_of: dict[Child, int],
        counts: NetworkCounts,
    ) -> dict[Child | None, float]:
        if not state_of and not counts.unseen:
            return {}
        own, left = witten_bell({None: 1.0} | followed, counts.unseen)
        unseen = self._spread_over_words(parent, left, [c for c in state_of if isinstance(c, str)])
        source = FIXED_STATES * parent + UNIGRAM
        unigram = dict(own)
        for child, target in state_of.items():
            if isinstance(child, str):
                unigram[child] += unseen[self.shapes[child]]
            self.arcs.append((source, self.symbols[child], target, unigram[child], own[child]))
        self.states[source] = (parent, own[None], left)
        self.states[FIXED_STATES * parent + OTHER] = (parent, own[None], 1.0)
        return unigram

    def add_class(self, parent: int, counts: ClassCounts) -> None:
        """A tree of the phrases' prefixes. Those that can go no further share one state."""
        own, left = witten_bell(counts.phrases, counts.unseen)
        if counts.uniform:
            own = dict.fromkeys(own, (1 - left) / max(len(own), 1))
        firsts = list(dict.fromkeys(phrase[0] for phrase in own))
        unseen = self._spread_over_words(parent, 1.0 if left else 0.0, firsts)
        below: dict[Words, float] = {}
        for phrase, share in own.items():
            for length in range(1, len(phrase) + 1):
                below[phrase[:length]] = below.get(phrase[:length], 0) + share
        extra: dict[Words, float] = {(word,): left * unseen[self.shapes[word]] for word in firsts}
        mass = {(): 1.0} | {prefix: share + extra.get(prefix, 0) for prefix, share in below.items()}

        start, done = FIXED_STATES * parent + START, FIXED_STATES * parent + OTHER
        self.states[start] = (parent, 0.0, left)
        self.states[FIXED_STATES * parent + UNIGRAM] = (parent, 0.0, float(left > 0))
        self.states[done] = (parent, 1.0, 0.0)
        state_of: dict[Words, int] = {(): start}
        for prefix in dict.fromkeys(longer[:-1] for longer in below if len(longer) > 1):
            end = (own.get(prefix, 0) + extra.get(prefix, 0)) / mass[prefix]
            state_of[prefix] = self._new_state(parent, end)
        for prefix, share in below.items():
            source, before = state_of[prefix[:-1]], mass[prefix[:-1]]
            symbol, target = self.symbols[prefix[-1]], state_of.get(prefix, done)
            self.arcs.append((source, symbol, target, mass[prefix] / before, share / before))

    def _spread_over_words(self, parent: int, mass: float, seen: list[str]) -> list[float]:
        """Share out a probability so that shapes like those of the seen words get most."""
        if mass:
            sizes = self.shape_sizes
            counts = np.bincount([self.shapes[word] for word in seen], minlength=len(sizes))
            shares = counts + max(int(np.count_nonzero(counts)), 1) * sizes / sizes.sum()
            self.unseen[parent] = mass * shares / shares.sum() / sizes
        return self.unseen[parent].tolist()

    def _new_state(self, parent: int, end: float = 0.0) -> int:
        self.states.append((parent, end, 0.0))
        return len(self.states) - 1

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        states, arcs = np.array(self.states, STATE), np.array(self.arcs, ARC)
        arcs = arcs[np.lexsort((arcs["symbol"], arcs["source"]))]
        with np.errstate(divide="ignore"):
            for column in (states["end"], states["backoff"], arcs["logp"], arcs["own"]):
                column[:] = np.log(column)
            return states, arcs, np.log(self.unseen)
