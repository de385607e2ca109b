"""Learns from the recogniser's errors: sparse features that mark the better hypotheses.

The features are n-grams over words and classes, words paired with the context, and collocations
of neighbouring nodes in the parse. They are fitted beside the recogniser's own scores and an
n-gram, so they learn only what those miss (Roark, Saraclar and Collins 2007).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import compress, pairwise
from typing import Self

import numpy as np

from rescore.core.meaning import Classes, atom_names
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Bools, Floats
from rescore.scorers.base import Candidate, Columns, Corpus, Group, Scorer, Traits
from rescore.scorers.context_ngram import ContextNgramScorer
from rescore.scorers.ngram import NgramScorer
from rescore.scorers.word_ngrams import word_ngrams
from rescore.tuning.folds import block_folds, out_of_fold
from rescore.tuning.sparse import SparseWeights, fit_sparse

FOLDS = 4
SENTENCES_REMEMBERED = 1 << 14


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
        base = [*_plain_columns(groups), *_held_out_ngram(corpus, matters)]
        finite = [column for column in base if np.isfinite(column).all()]
        scores = (contest.training_scores for contest in contests)
        features = zip(_features(groups, corpus.classes), scores, strict=True)
        return cls(corpus.classes, fit_sparse(features, settings.l2, base=finite))

    def score(self, groups: Sequence[Group]) -> Columns:
        """The sum of the weights of `_features`, with each part that recurs summed once."""
        weigh = self.weights
        of_words = cache(lambda words: weigh(_ngrams(words, self.classes)))
        of_labels = cache(lambda labels: weigh(_collocations(labels)))
        in_context = cache(lambda names: cache(lambda word: weigh(_with_context([word], names))))
        column = []
        for group in groups:
            of_word = in_context(tuple(atom_names(group.context)))
            column += [
                of_words(c.words) + of_labels(_labels(c)) + sum(map(of_word, c.words))
                for c in group.candidates
            ]
        return {"corrective": column}

    def to_state(self) -> State:
        return {"classes": self.classes.to_state(), **self.weights.to_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Classes.from_state(state["classes"]), SparseWeights.from_state(state))


def _plain_columns(groups: Sequence[Group]) -> list[Floats]:
    """The recogniser's scores, the log of the rank, and the number of words."""
    candidates = [candidate for group in groups for candidate in group.candidates]
    return [
        *(np.array([c.scores[name] for c in candidates], float) for name in candidates[0].scores),
        np.log1p([rank for group in groups for rank in range(len(group.candidates))]),
        np.array([len(candidate.words) for candidate in candidates], float),
    ]


def _held_out_ngram(corpus: Corpus, matters: Bools) -> list[Floats]:
    """A column for the contests that matter, each scored without its own transcript; or none."""
    if len(corpus.examples) != len(corpus.contests) or len(corpus.examples) < FOLDS:
        return []
    kind: type[Scorer] = NgramScorer
    if any(example.context for example in corpus.examples):
        kind = ContextNgramScorer

    def fit(others: Bools) -> Scorer | None:
        examples = list(compress(corpus.examples, others))
        return kind.fit(Corpus(examples, classes=corpus.classes), kind.Settings())

    def score(scorer: Scorer | None, held_out: Bools) -> Floats:
        groups = [contest.group for contest in compress(corpus.contests, held_out & matters)]
        if scorer is None or not groups:
            return np.zeros(0)
        return np.concatenate(list(scorer.score(groups).values()))

    # The folds are runs of neighbours, so their scores come in order.
    parts, _ = out_of_fold(block_folds(len(matters), FOLDS), fit, score)
    column = np.concatenate(parts)
    rows = sum(len(contest.group.candidates) for contest in compress(corpus.contests, matters))
    return [column] if len(column) == rows else []


def _features(groups: Sequence[Group], classes: Classes) -> Iterator[list[list[str]]]:
    ngrams = lru_cache(SENTENCES_REMEMBERED)(lambda words: _ngrams(words, classes))
    collocations = lru_cache(SENTENCES_REMEMBERED)(_collocations)
    for group in groups:
        names = atom_names(group.context)
        yield [
            ngrams(c.words) + collocations(_labels(c)) + _with_context(c.words, names)
            for c in group.candidates
        ]


def _ngrams(words: Words, classes: Classes) -> list[str]:
    return word_ngrams(words, classes.abstract(words))


def _with_context(words: Sequence[str], names: Sequence[str]) -> list[str]:
    return [f"{name}\t{word}" for name in names for word in words]


def _labels(candidate: Candidate) -> tuple[str, ...] | None:
    """The labels and words just below the root of its parse."""
    if candidate.parse is None:
        return None
    children = candidate.parse.tree.children
    return tuple([child if isinstance(child, str) else child.label for child in children])


def _collocations(labels: tuple[str, ...] | None) -> list[str]:
    if labels is None:
        return []
    return [f"{one}\t\t{other}" for one, other in pairwise(["", *labels, ""])]
