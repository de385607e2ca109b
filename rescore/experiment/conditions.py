"""How each system fares on a split: the paper's conditions A to D, and the full system."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rescore.core.candidate import Candidate
from rescore.core.table import Bools, Ints, ScoreTable
from rescore.core.units import split_units
from rescore.evaluation.outcomes import Outcomes
from rescore.evaluation.wer import word_errors
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.training.confidence import calibrated
from rescore.training.config.schema import Config
from rescore.training.full_system import tune_full_system
from rescore.training.paper_system import tune_paper_system
from rescore.training.pipeline import Tuning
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
FIRST_ONLY, ORACLE = "Full system, first hypothesis only", "Oracle of the lists"
Conditions = dict[str, Outcomes]
Tuned = TypeVar("Tuned")


def conditions(
    lists: LabelledLists,
    paper: DecisionRule | None,
    full: DecisionRule,
    proposers: FittedProposers,
    applies_paper: bool = False,
) -> Conditions:
    """With nothing to tune on, there is no `paper` rule, and so no C and D.

    Proposers have a part in D only if that is what the model applies.
    """
    table, scored = lists.table, lists.scored

    def revised(rule: DecisionRule) -> Outcomes:
        return lists.outcomes(rule.judge(scored, proposers.held_out_decisions(lists, rule)))

    found = {
        A: lists.outcomes_of_first(),
        B: lists.outcomes_of_rows(first_answering_rows(table, scored.answers, (paper or full).n)),
    }
    if paper:
        found[C] = lists.outcomes_of_rows(table.best_rows(paper.totals(table)))
        found[D] = revised(paper) if applies_paper else lists.outcomes(paper.decide(scored))
    found[FULL] = revised(full)
    return found


def cross_validated_conditions(
    lists: LabelledLists, config: Config, proposers: FittedProposers
) -> Conditions:
    """Every choice of method, weight, N and threshold is made again without the fold in hand."""

    def tune(others: LabelledLists) -> tuple[DecisionRule, DecisionRule]:
        full, _ = tune_full_system(others, config)
        if proposers.final.proposers:
            full = calibrated(full, others, proposers.held_out_decisions(others, full))
        return tune_paper_system(others, config), full

    def measure(rules: tuple[DecisionRule, DecisionRule], fold: LabelledLists) -> Conditions:
        return conditions(fold, *rules, proposers, config.applies_paper_system)

    return cross_validate(lists, tune, measure)


def owners(tuning: Tuning) -> np.ndarray:
    """The name of the split that each of the tuning lists is from."""
    return np.repeat(tuning.tuned_on, [len(tuning.lists[name]) for name in tuning.tuned_on])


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


def each_recogniser(lists: LabelledLists) -> Conditions:
    """The first hypothesis of each recogniser, by its name, if there are several."""
    groups = lists.scored.groups
    names = dict.fromkeys(hyp.system for group in groups for hyp in group.request.hyps)
    return {name: _alone(lists, name) for name in names if name} if len(names) > 1 else {}


def _alone(lists: LabelledLists, system: str) -> Outcomes:
    """Where the recogniser gave nothing, it has deletions and no answer."""
    found = lists.outcomes_of_rows(lists.table.starts)
    for at, (group, utterance) in enumerate(
        zip(lists.scored.groups, lists.utterances, strict=True)
    ):
        first = next((i for i, hyp in enumerate(group.request.hyps) if hyp.system == system), None)
        given = (c for c in (*group.candidates, *group.barred) if first in (c.source, *c.twins))
        own = next(given, Candidate(()))
        said, heard = (split_units(words, lists.units) for words in (utterance.words, own.words))
        (found.word_errors[at],) = word_errors(said, [heard])
        found.candidates[at], found.meanings[at] = own, own.meaning
        if lists.objective == "meaning":
            found.answered[at], found.right[at] = (
                bool(own.meaning),
                own.meaning == utterance.meaning,
            )
        else:
            found.answered[at], found.right[at] = first is not None, said == heard
    return found
