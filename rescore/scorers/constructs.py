"""Counts of constructs in a parse, a column each; tuning finds which are good and which bad."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.errors import suggest
from rescore.core.state import State
from rescore.core.table import Bools, Floats
from rescore.scorers.base import Columns, Corpus, Group, Scorer, Traits
from rescore.scorers.trees.batches import Batch, score_batches
from rescore.scorers.trees.forest import BROKEN, CONJUNCTION, HEADED, Forest


def phrases(forest: Forest) -> Bools:
    """Nodes that are more than a tag on one word."""
    return ~forest.is_word & ~forest.is_tag


def low_attachments(forest: Forest) -> Bools:
    """Phrases that follow the head of their parent directly."""
    return _postmodifiers(forest) & (forest.previous_word == forest.head_word[forest.parent])


def high_attachments(forest: Forest) -> Bools:
    """Phrases that attach to a head further left, past some other word."""
    return _postmodifiers(forest) & ~low_attachments(forest)


def premodifiers(forest: Forest) -> Bools:
    """Children that stand before the head of their parent."""
    return _modifiers(forest) & (forest.rows < forest.head_word[forest.parent])


def unary_phrases(forest: Forest) -> Bools:
    """Phrases with one child."""
    return phrases(forest) & (forest.head_child(1) < 0)


def repeated_labels(forest: Forest) -> Bools:
    """Nodes with the label of an earlier sibling, such as a second subject or destination."""
    return forest.is_repeated


def balanced_conjunctions(forest: Forest) -> Bools:
    """Conjunctions that join heads with the same tag."""
    left, right = forest.left_sibling, forest.right_sibling
    # In a dependency tree the conjunction opens the second conjunct, which hangs from the first.
    is_between = left >= 0
    first = np.where(is_between, left, forest.parent[forest.parent])
    second = np.where(is_between, right, forest.parent)
    tags = forest.tags[forest.head_word]
    joins = forest.has(CONJUNCTION) & ~forest.is_root & (first >= 0) & (right >= 0)
    return joins & (tags[first] == tags[second])


def broken_dependencies(forest: Forest) -> Bools:
    """Phrases that no dependency treebank could hold, such as one without a head word."""
    return forest.has(BROKEN)


def _modifiers(forest: Forest) -> Bools:
    return (forest.flat.ranks > 0) & forest.has(HEADED)[forest.parent]


def _postmodifiers(forest: Forest) -> Bools:
    return phrases(forest) & _modifiers(forest) & ~premodifiers(forest)


CONSTRUCTS: dict[str, Callable[[Forest], Bools]] = {
    construct.__name__: construct
    for construct in (
        phrases,
        low_attachments,
        high_attachments,
        premodifiers,
        unary_phrases,
        repeated_labels,
        balanced_conjunctions,
        broken_dependencies,
    )
}


@dataclass(frozen=True)
class ConstructSettings:
    count: tuple[str, ...] = tuple(CONSTRUCTS)

    def __post_init__(self) -> None:
        for name in self.count:
            if name not in CONSTRUCTS:
                raise ValueError(f"no construct is named {name!r}; {suggest(name, CONSTRUCTS)}")


@dataclass(frozen=True)
class ConstructScorer(Scorer):
    Settings = ConstructSettings
    traits = Traits(learns=False)

    names: tuple[str, ...]

    @classmethod
    def fit(cls, corpus: Corpus, settings: ConstructSettings) -> ConstructScorer:
        return cls(settings.count)

    def score(self, groups: Sequence[Group]) -> Columns:
        return score_batches(groups, self.names, self._score_batch)

    def _score_batch(self, batch: Batch) -> dict[str, Floats]:
        forest = batch.forest
        return {
            name: forest.per_tree(np.flatnonzero(CONSTRUCTS[name](forest)))[batch.trees]
            for name in self.names
        }

    def to_state(self) -> State:
        return {"count": list(self.names)}

    @classmethod
    def from_state(cls, state: State) -> ConstructScorer:
        return cls(tuple(state["count"]))
