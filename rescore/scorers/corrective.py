"""Learns from the recogniser's errors: sparse features that mark the better hypotheses.

The features are n-grams over words and classes, words paired with the context, and collocations
of neighbouring nodes in the parse. They are fitted beside the recogniser's own scores and an
n-gram, so they learn only what those miss (Roark, Saraclar and Collins 2007).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Self

import numpy as np

from rescore.core.meaning import Classes, atom_names
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Bools
from rescore.scorers.base import Candidate, Columns, Corpus, Group, Scorer, Traits
from rescore.scorers.context_ngram import ContextNgramScorer
from rescore.scorers.ngram import NgramScorer
from rescore.scorers.word_ngrams import word_ngrams
from rescore.tuning.folds import block_folds, out_of_fold
from rescore.tuning.sparse import SparseWeights, fit_sparse

FOLDS = 4


@dataclass(frozen=True)
class CorrectiveSettings:
    l2: float = 2.0

    def __post_init__(self) -> None:
        if self.l2 <= 0:
            raise ValueError("l2 must be above 0")


@dataclass(frozen=True)
class CorrectiveScorer(Scorer):
    Settings = CorrectiveSettings
    traits = Traits(sums_over_words=True, in_paper_system=False)

    classes: Classes
    weights: SparseWeights

    @classmethod
    def fit(cls, corpus: Corpus, settings: CorrectiveSettings) -> Self | None:
        matters = np.array([len(set(c.training_scores)) > 1 for c in corpus.contests], bool)
        contests = list(compress(corpus.contests, matters))
        if not contests:
            return None
        groups = [contest.group for contest in contests]
        rows = [(rank, c) for group in groups for rank, c in enumerate(group.candidates)]
        base = [[c.scores[name] for _, c in rows] for name in rows[0][1].scores]
        base += [[math.log1p(rank) for rank, _ in rows], [len(c.words) for _, c in rows]]
        base += _held_out_ngram(corpus, matters)
        finite = [np.array(column, float) for column in base if np.isfinite(column).all()]
        scores = (contest.training_scores for contest in contests)
        features = zip(_features(groups, corpus.classes), scores, strict=True)
        return cls(corpus.classes, fit_sparse(features, settings.l2, base=finite))

    def score(self, groups: Sequence[Group]) -> Columns:
        rows = (row for group in _features(groups, self.classes) for row in group)
        return {"corrective": [self.weights(row) for row in rows]}

    def to_state(self) -> State:
        return {"classes": self.classes.to_state(), **self.weights.to_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Classes.from_state(state["classes"]), SparseWeights.from_state(state))


def _held_out_ngram(corpus: Corpus, matters: Bools) -> list[list[float]]:
    """A column for the contests that matter, each scored without its own transcript; or none."""
    if len(corpus.examples) != len(corpus.contests) or len(corpus.examples) < FOLDS:
        return []
    kind: type[Scorer] = NgramScorer
    if any(example.context for example in corpus.examples):
        kind = ContextNgramScorer

    def fit(others: Bools) -> Scorer | None:
        examples = list(compress(corpus.examples, others))
        return kind.fit(Corpus(examples, classes=corpus.classes), kind.Settings())

    def score(scorer: Scorer | None, held_out: Bools) -> list[float]:
        groups = [contest.group for contest in compress(corpus.contests, held_out & matters)]
        if scorer is None or not groups:
            return []
        return np.concatenate(list(scorer.score(groups).values())).tolist()

    # The folds are runs of neighbours, so their scores come in order.
    parts, _ = out_of_fold(block_folds(len(matters), FOLDS), fit, score)
    column = [value for part in parts for value in part]
    rows = sum(len(contest.group.candidates) for contest in compress(corpus.contests, matters))
    return [column] if len(column) == rows else []


def _features(groups: Sequence[Group], classes: Classes) -> Iterator[list[list[str]]]:
    for group in groups:
        names = atom_names(group.context)
        yield [
            word_ngrams(candidate.words, classes.abstract(candidate.words))
            + _collocations(candidate)
            + _with_context(candidate.words, names)
            for candidate in group.candidates
        ]


def _with_context(words: Words, names: Sequence[str]) -> list[str]:
    return [f"{name}\t{word}" for name in names for word in words]


def _collocations(candidate: Candidate) -> list[str]:
    if candidate.parse is None:
        return []
    tree = candidate.parse.tree
    labels = [child if isinstance(child, str) else child.label for child in tree.children]
    return [f"{one}\t\t{other}" for one, other in pairwise(["", *labels, ""])]
