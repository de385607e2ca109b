"""What each system does on a split: the paper's conditions A to D, and the full system."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from rescore.core.progress import track
from rescore.core.table import Bools, Floats, Ints
from rescore.evaluation.outcomes import Outcomes
from rescore.rescoring.decision import first_answering_rows
from rescore.rescoring.sheet import objects
from rescore.rescoring.system import System
from rescore.training.config.schema import Config
from rescore.training.full_system import tune_full_system
from rescore.training.paper_system import tune_paper_system
from rescore.training.trial import Trial
from rescore.tuning.folds import held_out_masks

A, B, C, D, FULL = "A", "B", "C", "D", "Full"
RULES = {
    A: "first hypothesis",
    B: "first that answers",
    C: "best combined score",
    D: "C with rejection",
    FULL: "all methods",
}


@dataclass(frozen=True)
class Decisions(Outcomes):
    """Outcomes with the candidate and the meaning that were chosen, and how surely."""

    candidates: np.ndarray
    meanings: np.ndarray
    confidence: Floats
    confirm: Bools

    def subset(self, keep: Bools | Ints) -> Decisions:
        return Decisions(*(getattr(self, field.name)[keep] for field in fields(self)))

    @classmethod
    def concatenate(cls, parts: Sequence[Decisions]) -> Decisions:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


Conditions = dict[str, Decisions]


def conditions(trial: Trial, paper: System, full: System) -> Conditions:
    table, policy = trial.table, paper.policy
    return {
        A: of_rows(trial, table.starts),
        B: of_rows(trial, first_answering_rows(table, trial.judged.answers, policy.n)),
        C: of_rows(trial, table.best_rows(policy.totals(table))),
        D: of_system(trial, paper),
        FULL: of_system(trial, full),
    }


def cross_validated_conditions(trial: Trial, config: Config) -> Conditions:
    """Every choice of method, weight, N and threshold is made again without the fold in hand."""

    def run(rest: Trial, held_out: Trial) -> Conditions:
        full = tune_full_system(rest, config).system
        return conditions(held_out, tune_paper_system(rest, config), full)

    return cross_validate(trial, run)


def cross_validate(trial: Trial, run: Callable[[Trial, Trial], Conditions]) -> Conditions:
    """Calls `run(the other folds, a fold)`, and puts the results back in the trial's order."""
    masks = list(held_out_masks(trial.folds))
    parts = [run(trial.keep_groups(~m), trial.keep_groups(m)) for m in track(masks, "Validating")]
    order = np.argsort(np.concatenate([np.flatnonzero(mask) for mask in masks]))
    return {
        name: Decisions.concatenate([p[name] for p in parts]).subset(order) for name in parts[0]
    }


def oracle(trial: Trial) -> Decisions:
    """The best that choosing a hypothesis can do; the answer and the words are chosen apart."""
    table, judged = trial.table, trial.judged
    rows = table.best_rows(judged.correct.astype(np.float64))
    fewest = np.minimum.reduceat(judged.word_errors, table.starts)
    best = of_rows(trial, rows)
    answered = best.answered if trial.objective == "wer" else best.answered & best.right
    return Decisions(**vars(best) | {"answered": answered, "word_errors": fewest})


def of_system(trial: Trial, system: System) -> Decisions:
    choices, judged = system.choose(trial.sheet), trial.judged
    verdicts, rows = system.judge(trial.table, choices), choices.rows
    return Decisions(
        answered=verdicts.accepted,
        right=trial.is_right(choices),
        word_errors=judged.word_errors[rows],
        reference_words=judged.reference_words,
        candidates=trial.sheet.candidates[rows],
        meanings=choices.meanings,
        confidence=verdicts.confidence,
        confirm=verdicts.confirm,
    )


def of_rows(trial: Trial, rows: Ints) -> Decisions:
    judged, candidates = trial.judged, trial.sheet.candidates[rows]
    return Decisions(
        answered=judged.answers[rows],
        right=judged.correct[rows],
        word_errors=judged.word_errors[rows],
        reference_words=judged.reference_words,
        candidates=candidates,
        meanings=objects(candidate.meaning for candidate in candidates),
        confidence=np.ones(len(rows)),
        confirm=np.zeros(len(rows), bool),
    )
