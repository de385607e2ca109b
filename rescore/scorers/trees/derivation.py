"""The steps of a tree's rightmost derivation, as the events that GPSM gives probabilities to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints
from rescore.scorers.trees.forest import Forest, word_shape
from rescore.scorers.trees.symbols import Symbols, Tally, at, joined


class Events(NamedTuple):
    """An outcome at each of some rows of a forest, and its context, most important field first."""

    rows: Ints
    outcomes: Symbols
    context: Sequence[Symbols]

    def histories(self) -> Iterator[Symbols]:
        """The context's first field, its first two, and so on."""
        history = np.zeros(len(self.rows), np.uint64)
        for field in self.context:
            history = joined(history, field)
            yield history


@dataclass(frozen=True)
class Backoff:
    """Witten-Bell interpolation: P(x | h) = (c(h, x) + s t(h) P(x | h')) / (c(h) + s t(h)).

    t(h) is the number of different outcomes after h, s is the smoothing, and h' is h without its
    last field. The recursion ends in a given distribution, or else in the uniform one over the
    known outcomes and one unknown.
    """

    pairs: Tally
    totals: Tally
    reserves: Tally
    outcomes: int

    @classmethod
    def fit(cls, events: Events, smoothing: float) -> Backoff:
        histories = np.concatenate(list(events.histories()))
        pairs = joined(histories, np.tile(events.outcomes, len(events.context)))
        keys, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
        return cls(
            Tally(keys, counts.astype(np.float64)),
            Tally.of(histories),
            Tally.of(histories[firsts], np.full(len(firsts), smoothing)),
            len(np.unique(events.outcomes)),
        )

    def log_probabilities(self, events: Events, base: Floats | None = None) -> Floats:
        result = np.full(len(events.rows), -np.log(self.outcomes + 1)) if base is None else base
        for history in events.histories():
            count, reserve = self.pairs(joined(history, events.outcomes)), self.reserves(history, 1)
            with np.errstate(divide="ignore"):
                mass = np.logaddexp(np.log(count), np.log(reserve) + result)
            result = mass - np.log(self.totals(history) + reserve)
        return result

    def to_state(self) -> State:
        return {
            "pairs": self.pairs.to_state(),
            "totals": self.totals.to_state(),
            "reserves": self.reserves.values,
            "outcomes": self.outcomes,
        }

    @classmethod
    def from_state(cls, state: State) -> Backoff:
        pairs, totals = Tally.from_state(state["pairs"]), Tally.from_state(state["totals"])
        return cls(pairs, totals, Tally(totals.keys, state["reserves"]), state["outcomes"])


def find_lexical_categories(forest: Forest) -> Symbols:
    """The labels that only ever stand over one word."""
    is_tag = forest.is_tag & ~forest.is_root
    return np.setdiff1d(forest.labels[is_tag], forest.labels[~is_tag])


@dataclass(frozen=True)
class Derivations:
    """The events of a forest's derivations. A word with no part of speech is its own category."""

    forest: Forest
    classes: Classes
    lexical_categories: Symbols
    left: int
    right: int

    def tags(self) -> Events:
        """The label over each word, given the word and the label over the word before."""
        forest = self.forest
        rows = np.flatnonzero(forest.is_word)
        shapes = forest.describe_words(lambda words: map(word_shape, words))
        endings = forest.describe_words(lambda words: (word[-2:].lower() for word in words))
        context = [shapes[rows], endings[rows], forest.words[rows]]
        return Events(
            rows, forest.tags[rows], [*context, at(forest.tags, forest.previous_word[rows])]
        )

    def rules(self) -> Events:
        """The rule of each reduction, given its left-hand side and the categories around it."""
        rows = self._reductions
        return Events(rows, self._rules[rows], [self._categories[rows], *self._surroundings(rows)])

    def siblings(self) -> Events:
        """Each child and each end of a rule, given the parent and the child before.

        Their product is the probability of a rule that was never seen. `rows` are the parents.
        """
        forest, categories, ends = self.forest, self._categories, self._reductions
        children = forest.children[self._is_reduction[forest.parent[forest.children]]]
        parents = np.concatenate((forest.parent[children], ends))
        outcomes = np.concatenate((categories[children], np.zeros(len(ends), np.uint64)))
        before = np.concatenate((forest.left_sibling[children], ends - 1))
        return Events(parents, outcomes, [categories[parents], at(categories, before)])

    def shifts(self) -> Events:
        """All the reductions between one shift and the next, given the word just shifted."""
        forest, reductions = self.forest, self._reductions
        last_words = forest.last_word[reductions]
        chains = np.zeros(len(forest.rows), np.uint64)
        np.add.at(chains, last_words, joined(self._rules[reductions], reductions - last_words))
        rows = np.flatnonzero(forest.is_word)
        return Events(rows, chains[rows], [self._word_categories[rows], *self._surroundings(rows)])

    def head_features(self, rank: int) -> Events:
        """One place of each semantic tuple, given the earlier places, the rule and the context.

        A rule with too few children has no event, since its empty place is certain.
        """
        forest, features = self.forest, self._features
        heads = [forest.head_child(place) for place in range(rank + 1)]
        rows = self._reductions[heads[-1][self._reductions] >= 0]
        *earlier, last = (head[rows] for head in heads)
        context = [
            forest.labels[last],
            forest.labels[rows],
            *(features[head] for head in earlier),
            self._rules[rows],
            *self._surroundings(rows),
        ]
        return Events(rows, features[last], context)

    def _surroundings(self, rows: Ints) -> list[Symbols]:
        """The categories on the stack to the left and in the input to the right, nearest first."""
        lefts = _walk(rows, self.forest.beneath, self._categories, self.left)
        rights = _walk(rows, self.forest.next_word, self._word_categories, self.right)
        return [field for field in chain(*zip_longest(lefts, rights)) if field is not None]

    @cached_property
    def _word_classes(self) -> Symbols:
        return self.forest.word_classes(self.classes)

    @cached_property
    def _features(self) -> Symbols:
        """What each row passes upward. A preposition leads its phrase in dependency trees too."""
        forest = self.forest
        leaders = np.where(forest.preposition >= 0, forest.preposition, forest.head_word)
        return self._word_classes[leaders]

    @cached_property
    def _is_lexical(self) -> Bools:
        return self.forest.is_tag & np.isin(self.forest.labels, self.lexical_categories)

    @cached_property
    def _is_reduction(self) -> Bools:
        return ~self.forest.is_word & ~self._is_lexical

    @cached_property
    def _reductions(self) -> Ints:
        return np.flatnonzero(self._is_reduction)

    @cached_property
    def _categories(self) -> Symbols:
        return np.where(self.forest.is_word, self._word_classes, self.forest.labels)

    @cached_property
    def _word_categories(self) -> Symbols:
        return np.where(self._is_lexical[self.forest.parent], self.forest.tags, self._word_classes)

    @cached_property
    def _rules(self) -> Symbols:
        return self.forest.rules(self._categories)


def _walk(rows: Ints, links: Ints, values: Symbols, steps: int) -> list[Symbols]:
    fields = []
    for _ in range(steps):
        rows = np.where(rows >= 0, links[rows], -1)
        fields.append(at(values, rows))
    return fields
