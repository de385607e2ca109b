"""Trains a reranker from a treebank alone."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.table import Bools, Floats, ScoreTable, Weights
from rescore.core.tree import Tree
from rescore.disambiguation.lists import ParseLists, cross_parse
from rescore.disambiguation.reranker import Reranker, score_table
from rescore.disambiguation.settings import Method, RerankSettings
from rescore.grammar.settings import GrammarSettings
from rescore.scorers.panel import Panel
from rescore.tuning.folds import block_folds
from rescore.tuning.hill_climb import hill_climb
from rescore.tuning.linear import best_in_group, least_squares_weights
from rescore.tuning.methods import fit_weights
from rescore.tuning.settings import TuningSettings

FOLDS = 5
# With fewer, the weights would be noise, and the grammar's order is the safer one.
FEWEST_CONTESTS = 50
# A dozen weights gain nothing from more, and each fold costs a fitting of every scorer.
ENOUGH_TO_TUNE = 3000


class HeldOut(NamedTuple):
    """Columns from scorers that have not seen the sentences, and how good each row is."""

    table: ScoreTable
    training_scores: Floats
    exact: Bools


def train_reranker(
    trees: Sequence[Tree],
    grammar_settings: GrammarSettings,
    classes: Classes,
    settings: RerankSettings,
) -> Reranker | None:
    """None if k is 1, or if too few sentences have better and worse parses to learn from."""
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
    panel = Panel.fit(lists.corpus(classes), settings.scorers)
    return Reranker(settings.k, settings.max_words, panel, weights)


def held_out_table(
    lists: ParseLists, classes: Classes, scorers: Mapping[str, Any], enough: int = ENOUGH_TO_TUNE
) -> HeldOut:
    """Score one fold after another, until there are `enough` sentences."""
    tables, scores, exact = [], [], []
    for fold in np.unique(lists.folds[lists.numbers]):
        held_out = lists.of_fold(fold)
        panel = Panel.fit(lists.corpus(classes, without_fold=fold), scorers)
        tables.append(score_table(panel, [contest.group for contest in held_out.contests]))
        scores.append(held_out.training_scores())
        exact.append(held_out.exact())
        if sum(map(len, tables)) >= enough:
            break
    # A scorer may have found nothing to learn from without one of the folds.
    names = [name for name in tables[0].names if all(name in table.names for table in tables)]
    table = ScoreTable.concatenate([table.keep_columns(names) for table in tables])
    return HeldOut(table, np.concatenate(scores), np.concatenate(exact))


def tune(
    table: ScoreTable, training_scores: Floats, method: Method, fixed: Weights | None = None
) -> dict[str, float]:
    if method != "hill_climb":
        return fit_weights(table, training_scores, TuningSettings(method), fixed)
    # As in the paper, least squares fits the training score, and the climb counts right choices.
    right = best_in_group(table, training_scores).astype(np.float64)
    if fixed:
        return fit_weights(table, right, TuningSettings(method), fixed)
    weights = hill_climb(table, right, least_squares_weights(table, training_scores))
    return dict(zip(table.names, weights.tolist(), strict=True))
