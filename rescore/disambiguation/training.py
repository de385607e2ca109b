"""Trains a reranker from a treebank alone."""

from __future__ import annotations

import logging
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.table import Bools, Floats, Ints, ScoreTable, Weights
from rescore.core.tree import Tree
from rescore.disambiguation.constituents import overlap
from rescore.disambiguation.reranker import SENTENCES_AT_A_TIME, Reranker, parse_group, score_table
from rescore.disambiguation.settings import Method, RerankSettings
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.treebank import grammar_from_trees
from rescore.scorers.base import Contest, Corpus, Example
from rescore.scorers.scorer_set import ScorerSet
from rescore.tuning.folds import block_folds, out_of_fold
from rescore.tuning.hill_climb import hill_climb
from rescore.tuning.linear import best_in_group, least_squares_weights
from rescore.tuning.methods import fit_weights
from rescore.tuning.settings import TuningSettings


@dataclass(frozen=True)
class ParseLists:
    """A treebank with the k best parses of its sentences.

    Each field has an entry for each tree. A sentence that was not parsed has None in `parsed`.
    """

    trees: Sequence[Tree]
    folds: Ints
    parsed: Sequence[Contest | None]

    @property
    def contests(self) -> list[Contest]:
        return [contest for contest in self.parsed if contest]

    def keep(self, mask: Bools) -> ParseLists:
        trees, parsed = list(compress(self.trees, mask)), list(compress(self.parsed, mask))
        return ParseLists(trees, self.folds[mask], parsed)

    def corpus(self, classes: Classes) -> Corpus:
        return Corpus([Example(tree.words, tree) for tree in self.trees], self.contests, classes)

    def table(self, scorers: ScorerSet) -> ScoreTable:
        return score_table(scorers, [contest.group for contest in self.contests])

    def exact(self) -> Bools:
        """Marks the parses that equal their sentence's tree."""
        return np.array(
            [
                candidate.parse is not None and candidate.parse.tree == tree
                for tree, contest in zip(self.trees, self.parsed, strict=True)
                for candidate in (contest.group.candidates if contest else ())
            ]
        )


def cross_parse(
    trees: Sequence[Tree], folds: Ints, grammar_settings: GrammarSettings, settings: RerankSettings
) -> ParseLists:
    """Parses each fold's sentences with the grammar of the other folds' trees."""
    chosen = _within_limits(trees, settings)

    def parse(parser: Parser, held_out: Bools) -> dict[int, Contest]:
        numbers = np.flatnonzero(chosen & held_out).tolist()
        contests: dict[int, Contest] = {}
        for start in range(0, len(numbers), SENTENCES_AT_A_TIME):
            some = {n: trees[n] for n in numbers[start : start + SENTENCES_AT_A_TIME]}
            contests |= _contests(parser, some, settings)
        return contests

    parts, _ = out_of_fold(
        folds,
        fit=lambda others: Parser(grammar_from_trees(compress(trees, others), grammar_settings)),
        score=parse,
        description="Parsing held-out folds",
    )
    return ParseLists(trees, folds, list(map(ChainMap(*parts).get, range(len(trees)))))


def _within_limits(trees: Sequence[Tree], settings: RerankSettings) -> Bools:
    """The sentences that are short enough, thinned evenly if they have too many words in all."""
    lengths = np.array([len(tree.words) for tree in trees])
    is_short = lengths <= settings.max_words
    share = min(1.0, settings.training_words / max(lengths[is_short].sum(), 1))
    return is_short & (np.diff(np.ceil(np.cumsum(is_short) * share), prepend=0) > 0)


def _contests(
    parser: Parser, trees: dict[int, Tree], settings: RerankSettings
) -> dict[int, Contest]:
    lists = parser.kbest([tree.words for tree in trees.values()], settings.k, parser.grammar.beam)
    groups = {n: parse_group(parses) for n, parses in zip(trees, lists, strict=True) if parses}
    found = overlap(list(groups.values()), [trees[number] for number in groups])
    ends = np.cumsum([len(group.candidates) for group in groups.values()], dtype=np.int64)
    scores = np.split(found.training_scores(settings.training_score), ends)
    return {n: Contest(groups[n], s.tolist()) for n, s in zip(groups, scores, strict=False)}


FOLDS = 5
# With fewer, the weights would be noise, and the grammar's order is the safer one.
FEWEST_CONTESTS = 50
# A dozen weights gain nothing from more, and each fold costs a fitting of every scorer.
ENOUGH_TO_TUNE = 3000


class TuningTable(NamedTuple):
    """Parses scored out of fold, with each one's training score and whether it is exact."""

    table: ScoreTable
    training_scores: Floats
    exact: Bools


def train_reranker(
    trees: Sequence[Tree],
    grammar_settings: GrammarSettings,
    classes: Classes,
    settings: RerankSettings,
) -> Reranker | None:
    """Fits the scorers, and tunes their weights on parses and scores made out of fold.

    Returns None if k is 1, or if too few sentences have better and worse parses to learn from.
    """
    if settings.k == 1 or len(trees) < 2:
        return None
    lists = cross_parse(trees, block_folds(len(trees), FOLDS), grammar_settings, settings)
    contested = sum(len(set(contest.training_scores)) > 1 for contest in lists.contests)
    if contested < (1 if settings.method == "fixed" else FEWEST_CONTESTS):
        logging.getLogger(__name__).warning(
            f"only {contested} training sentences have better and worse parses, which is too few "
            "to learn from; the grammar's best parse will be used"
        )
        return None
    table, scores, _ = held_out_table(lists, classes, settings.scorers)
    weights = tune(table, scores, settings.method, settings.weights)
    scorers = ScorerSet.fit(lists.corpus(classes), settings.scorers)
    return Reranker(settings.k, settings.max_words, scorers, weights)


def held_out_table(
    lists: ParseLists, classes: Classes, scorers: Mapping[str, Any], enough: int = ENOUGH_TO_TUNE
) -> TuningTable:
    """Scores as many folds as it takes to have `enough` sentences, each by the others' scorers."""
    of_contests = lists.folds[[contest is not None for contest in lists.parsed]]
    needed = np.isin(lists.folds, np.sort(of_contests)[:enough])

    def fit(others: Bools) -> ScorerSet | None:
        if not needed[~others].any():
            return None
        return ScorerSet.fit(lists.keep(others).corpus(classes), scorers)

    def score(fitted: ScorerSet | None, held_out: Bools) -> ScoreTable | None:
        return None if fitted is None else lists.keep(held_out).table(fitted)

    tables = [table for table in out_of_fold(lists.folds, fit, score)[0] if table is not None]
    # A scorer may have found nothing to learn from without one of the folds.
    names = [name for name in tables[0].names if all(name in table.names for table in tables)]
    table = ScoreTable.concatenate([table.keep_columns(names) for table in tables])
    scored = lists.keep(needed)  # folds are runs of trees, so the rows are in this order too
    scores = np.concatenate([contest.training_scores for contest in scored.contests])
    return TuningTable(table, scores, scored.exact())


def tune(
    table: ScoreTable, training_scores: Floats, method: Method, fixed: Weights | None = None
) -> dict[str, float]:
    """The weight of each column; those in `fixed` keep theirs."""
    if method != "hill_climb":
        return fit_weights(table, training_scores, TuningSettings(method), fixed)
    # As in the paper, least squares fits the training score, and the climb counts right choices.
    right = best_in_group(table, training_scores).astype(np.float64)
    if fixed:
        return fit_weights(table, right, TuningSettings(method), fixed)
    weights = hill_climb(table, right, least_squares_weights(table, training_scores))
    return dict(zip(table.names, weights.tolist(), strict=True))
