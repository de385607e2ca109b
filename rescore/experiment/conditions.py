"""How each system fares on a split: the paper's conditions A to D, and the full system."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rescore.core.table import Bools, Ints, ScoreTable
from rescore.evaluation.outcomes import Outcomes
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.training.config.schema import Config
from rescore.training.full_system import tune_full_system
from rescore.training.paper_system import calibrated, tune_paper_system
from rescore.training.proposers import FittedProposers
from rescore.tuning.folds import out_of_fold

A, B, C, D, FULL = "A", "B", "C", "D", "Full"
RULES = {
    A: "first hypothesis",
    B: "first that answers",
    C: "best combined score",
    D: "C with rejection",
    FULL: "all methods",
}
Conditions = dict[str, Outcomes]
Tuned = TypeVar("Tuned")


def conditions(
    lists: LabelledLists, paper: DecisionRule, full: DecisionRule, proposers: FittedProposers
) -> Conditions:
    table = lists.table
    return {
        A: lists.outcomes_of_first(),
        B: lists.outcomes_of_rows(first_answering_rows(table, lists.scored.answers, paper.n)),
        C: lists.outcomes_of_rows(table.best_rows(paper.totals(table))),
        D: lists.outcomes(paper.decide(lists.scored)),
        FULL: lists.outcomes(full.judge(lists.scored, proposers.held_out_decisions(lists, full))),
    }


def cross_validated_conditions(
    lists: LabelledLists, config: Config, proposers: FittedProposers
) -> Conditions:
    """Every choice of method, weight, N and threshold is made again without the fold in hand."""

    def tune(others: LabelledLists) -> tuple[DecisionRule, DecisionRule]:
        full, _ = tune_full_system(others, config)
        if proposers.final.proposers:
            full = calibrated(full, others, proposers.held_out_decisions(others, full))
        return tune_paper_system(others, config), full

    return cross_validate(lists, tune, lambda rules, fold: conditions(fold, *rules, proposers))


def cross_validate(
    lists: LabelledLists,
    tune: Callable[[LabelledLists], Tuned],
    measure: Callable[[Tuned, LabelledLists], Conditions],
) -> Conditions:
    """Measures on each fold what was tuned on the others. The outcomes are in the lists' order."""
    parts, order = out_of_fold(
        lists.folds,
        fit=lambda others: tune(lists.keep_groups(others)),
        score=lambda tuned, held_out: measure(tuned, lists.keep_groups(held_out)),
        description="Validating",
    )
    return {name: Outcomes.concatenate([p[name] for p in parts]).subset(order) for name in parts[0]}


def first_answering_rows(table: ScoreTable, answers: Bools, n: int | None) -> Ints:
    """The first of N that gives an answer, or the first of all where none does."""
    return table.best_rows((answers & (table.ranks < (n or math.inf))).astype(np.float64))


def oracle(lists: LabelledLists) -> Outcomes:
    """The best that choosing a hypothesis can do; the answer and the words are chosen apart."""
    best = lists.outcomes_of_rows(lists.table.best_rows(lists.correct.astype(np.float64)))
    answered = best.answered if lists.objective == "wer" else best.answered & best.right
    fewest = np.minimum.reduceat(lists.word_errors, lists.table.starts)
    return replace(best, answered=answered, word_errors=fewest)
