"""Turns groups of candidates into forests of a size that suits NumPy."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TypeVar

import numpy as np

from rescore.core.table import Floats, Ints
from rescore.core.tree import Tree
from rescore.scorers.base import Corpus, Group
from rescore.scorers.trees.forest import FlatTrees, Forest

WORDS_PER_BATCH = 30_000
Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class FlatGroup(Group):
    """A group that keeps its candidates' trees flat, so that many scorers share one walk."""

    flat: FlatTrees = field(kw_only=True)


@dataclass(frozen=True)
class Batch:
    """Some groups in a row. `trees` gives each candidate's tree in the forest."""

    groups: Sequence[Group]
    forest: Forest
    trees: Ints

    @property
    def sizes(self) -> Ints:
        return np.array([len(group.candidates) for group in self.groups])

    @property
    def lengths(self) -> Ints:
        return np.array([len(c.words) for group in self.groups for c in group.candidates])


def batches(groups: Sequence[Group]) -> Iterator[Batch]:
    """A candidate without a parse gets a tree of one node over its words."""
    sizes = (len(group.candidates) * (len(group.candidates[0].words) + 1) for group in groups)
    for part in _runs(groups, sizes):
        flats = [group.flat for group in part if isinstance(group, FlatGroup)]
        if len(flats) == len(part):
            forest = Forest(FlatTrees.concatenate(flats))
            yield Batch(part, forest, np.arange(len(forest)))
        else:
            yield _flatten_distinct(part)


def score_batches(
    groups: Sequence[Group], names: Iterable[str], score: Callable[[Batch], Mapping[str, Floats]]
) -> dict[str, Floats]:
    """The named columns over all the groups; `score` gives them for one batch's candidates."""
    parts = [score(batch) for batch in batches(groups)]
    return {name: np.concatenate([np.zeros(0), *(part[name] for part in parts)]) for name in names}


def right_forest(corpus: Corpus) -> Forest | None:
    """The examples' trees or, if they have none, the best analyses of the contests."""
    trees = [example.tree for example in corpus.examples if example.tree is not None]
    if not trees:
        for contest in corpus.contests:
            best = max(contest.training_scores)
            scored = zip(contest.group.candidates, contest.training_scores, strict=True)
            trees += [c.parse.tree for c, score in scored if c.parse and score == best]
    return Forest(FlatTrees.of(trees)) if trees else None


def _runs(items: Sequence[Item], sizes: Iterable[int]) -> Iterator[Sequence[Item]]:
    start = done = 0
    for end, total in enumerate(accumulate(sizes), 1):
        if total - done >= WORDS_PER_BATCH or end == len(items):
            yield items[start:end]
            start, done = end, total


def _flatten_distinct(groups: Sequence[Group]) -> Batch:
    trees: list[Tree] = []
    numbers: dict[object, int] = {}
    of_candidate = []
    for group in groups:
        for candidate in group.candidates:
            parse = candidate.parse
            number = numbers.setdefault(id(parse) if parse else candidate.words, len(trees))
            if number == len(trees):
                trees.append(parse.tree if parse else Tree("", candidate.words))
            of_candidate.append(number)
    return Batch(groups, Forest(FlatTrees.of(trees)), np.array(of_candidate))
