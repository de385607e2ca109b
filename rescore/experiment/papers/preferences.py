"""Alshawi and Carter's comparisons of weights and of collocation functions, by five folds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations
from typing import Any, get_args

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.table import Bools, Floats, ScoreTable, Weights
from rescore.core.tree import Tree
from rescore.disambiguation.evaluation import GRAMMAR, SIGN_TEST_COLUMNS, sign_test_row
from rescore.disambiguation.reranker import GRAMMAR_COLUMN
from rescore.disambiguation.settings import Method, RerankSettings
from rescore.disambiguation.training import (
    FOLDS,
    ParseLists,
    TuningTable,
    cross_parse,
    held_out_table,
    tune,
)
from rescore.evaluation.figures import Cell, Figures
from rescore.experiment.papers.ties import credit
from rescore.grammar.settings import GrammarSettings
from rescore.scorers.collocation import MEAN_DISTANCE_COLUMN, CollocationSettings, Function
from rescore.scorers.constructs import CONSTRUCTS
from rescore.scorers.scorer_set import ScorerSet
from rescore.tuning.folds import block_folds, out_of_fold

COLLOCATIONS = {
    "Mutual information": "mutual_information",
    "Likelihood ratio": "likelihood_ratio",
    "Chi squared": "chi_squared",
    "Chi": "chi",
    "Mean distance": MEAN_DISTANCE_COLUMN,
}
OTHERS = (GRAMMAR_COLUMN, "rule_cost", *CONSTRUCTS)
COMPARED = ("rule_cost", "constructs", "collocation", "gpsm", "attachment", "tree_features")
# Fewer than in training, since each fold of tuning is repeated five times over.
ENOUGH_TO_TUNE = 1200
RANDOM, CONFIGURED = "Random", "The configured reranker"
WEIGHTS, ALONE, TOGETHER, SCORERS = (
    "Weight sets",
    "Functions alone",
    "Collocation functions with the others",
    "Each scorer with the grammar",
)


@dataclass(frozen=True)
class _Fold:
    """Columns to tune on, from the training folds alone, and the held-out fold's columns."""

    tuning: TuningTable
    test: ScoreTable
    columns: Mapping[str, Sequence[str]]

    def tuned(self, names: Sequence[str], method: Method, fixed: Weights | None = None) -> Weights:
        table, scores, _ = self.tuning
        return tune(table.keep_columns(n for n in table.names if n in names), scores, method, fixed)

    def covered(self) -> _Fold:
        """The paper tunes only on the sentences that have a right analysis."""
        table, scores, exact = self.tuning
        keep = (np.bincount(table.groups, exact) > 0)[table.groups] | ~exact.any()
        return replace(self, tuning=TuningTable(table.keep_rows(keep), scores[keep], exact[keep]))


def preference_tables(
    trees: Sequence[Tree],
    grammar_settings: GrammarSettings,
    classes: Classes,
    settings: RerankSettings,
) -> list[Figures]:
    """Each fold is held out in turn from the grammar, the scorers and the weights."""
    lists = cross_parse(trees, block_folds(len(trees), FOLDS), grammar_settings, settings)
    scorers = _scorers(settings)

    def parse_again(others: Bools) -> ParseLists:
        """The other folds' lists came from grammars that saw the held-out fold."""
        kept = lists.keep(others).trees
        return cross_parse(kept, block_folds(len(kept), FOLDS), grammar_settings, settings)

    def test(training: ParseLists, held_out: Bools) -> list[tuple[str, str, Floats]]:
        tested = lists.keep(held_out)
        if not (tested.contests and training.contests):
            raise RescoreError("a fold has no parsed sentence; raise max_words, or add trees")
        fitted = ScorerSet.fit(training.corpus(classes), scorers)
        columns = fitted.score_by_scorer([tested.contests[0].group])
        fold = _Fold(
            held_out_table(training, classes, scorers, ENOUGH_TO_TUNE),
            tested.table(fitted),
            {name: list(of_scorer) for name, of_scorer in columns.items()},
        )
        right = tested.exact()
        return [
            (title, name, credit(fold.test, fold.test.totals(weights), right))
            for title, name, weights in _systems(fold, settings)
        ]

    parts, _ = out_of_fold(lists.folds, parse_again, test, "Five-fold evaluation")
    credits: dict[str, dict[str, list[float]]] = {}
    for title, name, earned in chain(*parts):
        credits.setdefault(title, {}).setdefault(name, []).extend(earned)
    return list(_figures(credits, int(lists.exact().sum()), len(trees), settings.k))


def _scorers(settings: RerankSettings) -> dict[str, Any]:
    every_function = replace(_collocation(settings), functions=get_args(Function))
    return dict.fromkeys(COMPARED) | settings.scorers | {"collocation": every_function}


def _collocation(settings: RerankSettings) -> CollocationSettings:
    return settings.scorers.get("collocation") or CollocationSettings()


def _systems(fold: _Fold, settings: RerankSettings) -> Iterator[tuple[str, str, Weights]]:
    """The table, the row and the weights of each way to choose."""
    grammar = {GRAMMAR_COLUMN: 1.0}
    papers, covered = (*OTHERS, MEAN_DISTANCE_COLUMN), fold.covered()
    yield WEIGHTS, RANDOM, {}
    yield WEIGHTS, GRAMMAR, grammar
    yield WEIGHTS, "Normalised", covered.tuned(papers, "normalised")
    # By the default training score, this makes a wrong constituent cost about one nat.
    yield WEIGHTS, "Fixed", grammar | {MEAN_DISTANCE_COLUMN: 0.1}
    yield WEIGHTS, "Least squares", covered.tuned(papers, "least_squares")
    yield WEIGHTS, "Hill climbing", covered.tuned(papers, "hill_climb")
    yield WEIGHTS, "Log-linear", covered.tuned(papers, "log_linear")
    yield ALONE, RANDOM, {}
    yield ALONE, "Rule cost", {"rule_cost": 1.0}
    for name, column in COLLOCATIONS.items():
        yield ALONE, name, {column: 1.0}
    yield TOGETHER, "None", covered.tuned(OTHERS, "hill_climb")
    for name, column in COLLOCATIONS.items():
        yield TOGETHER, name, covered.tuned((*OTHERS, column), "hill_climb")
    yield SCORERS, GRAMMAR, grammar
    for name in _scorers(settings):
        yield SCORERS, name, fold.tuned((GRAMMAR_COLUMN, *fold.columns.get(name, ())), "log_linear")
    yield SCORERS, "All scorers", fold.tuned(fold.test.names, "log_linear")
    yield (
        SCORERS,
        CONFIGURED,
        fold.tuned(_configured(fold, settings), settings.method, settings.weights),
    )


def _configured(fold: _Fold, settings: RerankSettings) -> list[str]:
    columns = dict(fold.columns)
    wanted = _collocation(settings).functions
    columns["collocation"] = [MEAN_DISTANCE_COLUMN if f == "mean_distance" else f for f in wanted]
    return [
        GRAMMAR_COLUMN,
        *(name for scorer in settings.scorers for name in columns.get(scorer, ())),
    ]


def _figures(
    credits: Mapping[str, Mapping[str, Sequence[float]]], covered: int, sentences: int, k: int
) -> Iterator[Figures]:
    note = (
        f"Five folds of {sentences} training sentences. For {covered} of them the right tree is "
        f"among the {k} best parses. A tie among N parses that holds the right one counts 1/N."
    )
    for title, systems in credits.items():
        rows: list[list[Cell]] = [
            [name, sum(earned), 100 * sum(earned) / max(covered, 1), 100 * sum(earned) / sentences]
            for name, earned in systems.items()
        ]
        yield Figures(title, ("Choice", "Right", "% of covered", "% of all"), rows, note)
        if title in (WEIGHTS, SCORERS):
            right = {name: np.array(earned) == 1 for name, earned in systems.items()}
            pairs = [
                pair
                for pair in combinations(systems, 2)
                if RANDOM not in pair and (title == WEIGHTS or GRAMMAR in pair)
            ]
            rows = [sign_test_row(one, other, right[one], right[other]) for one, other in pairs]
            yield Figures(f"{title}: sign tests", SIGN_TEST_COLUMNS, rows, "A tie counts as wrong.")
