"""The tables of a run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rescore.core.table import Floats
from rescore.evaluation.figures import Cell, Figures
from rescore.evaluation.meanings import count_meanings
from rescore.evaluation.outcomes import Objective, Outcomes
from rescore.evaluation.reliability import expected_calibration_error
from rescore.evaluation.significance import confidence_interval, paired_bootstrap, sign_test
from rescore.experiment.conditions import FULL, RULES, A, D
from rescore.rescoring.decision import DecisionRule

SAMPLES = 2000
_ANSWER_COLUMNS = (
    "System",
    "Accuracy",
    "F1",
    "Asked to confirm",
    "Calibration error",
    "Against A",
    "p, bootstrap",
    "p, sign test",
)


def conditions_table(
    title: str, systems: Mapping[str, Outcomes], objective: Objective, note: str
) -> Figures:
    """The interval is of the objective's measure, by resampling utterances."""
    if objective == "wer":
        columns, digits = (
            ["System", "WER", "WER, 95%", "Correct", "Incorrect", "No answer", "Score"],
            2,
        )
        note += " Correct and incorrect count whole sentences; D is C, since nothing is rejected."
    else:
        columns, digits = (
            ["System", "Correct", "Incorrect", "No answer", "Score", "WER", "Score, 95%"],
            1,
        )
    rows = []
    for name, of in systems.items():
        interval = confidence_interval(*_statistic(of, objective), SAMPLES)
        span = f"{100 * interval.low:.{digits}f} to {100 * interval.high:.{digits}f}"
        label = f"{name}: {RULES[name]}" if name in RULES else name
        cells: dict[str, Cell] = {"System": label, "Score": of.score, "WER": of.wer}
        cells |= {"Correct": of.correct, "Incorrect": of.incorrect, "No answer": of.no_answer}
        rows.append([cells.get(column, span) for column in columns])
    return Figures(title, columns, rows, note, digits)


def answers_table(
    title: str, systems: Mapping[str, Outcomes], references: np.ndarray, objective: Objective
) -> Figures:
    """How good the best answers are before rejection, and how true the confidences."""
    rows: list[dict[str, Cell]] = []
    for name in (D, FULL):
        of = systems[name]
        row: dict[str, Cell] = {"System": name}
        if objective == "meaning":
            counts = count_meanings(references, of.meanings)
            row |= {"Accuracy": counts.accuracy, "F1": counts.f1}
        if of.confirm.any():
            row["Asked to confirm"] = 100 * float(of.confirm.mean())
        row["Calibration error"] = f"{expected_calibration_error(of.confidence, of.right):.3f}"
        rows.append(row | against(of, systems[A], objective, "Against A"))
    columns = [name for name in _ANSWER_COLUMNS if any(name in row for row in rows)]
    note = (
        "Calibration error is the mean gap between confidence and accuracy, in ten bins. "
        f"Against A is the change in {'WER' if objective == 'wer' else 'score'} from condition A."
    )
    if objective == "meaning":
        note += " Accuracy and F1 count the utterances that have a meaning, without rejection."
    cells = [[row.get(column) for column in columns] for row in rows]
    return Figures(title, columns, cells, note, decimals=2)


def against(system: Outcomes, other: Outcomes, objective: Objective, name: str) -> dict[str, Cell]:
    """The change in the objective's measure, and how likely that is to be chance."""
    ours, sizes = _statistic(system, objective)
    theirs, _ = _statistic(other, objective)
    comparison = paired_bootstrap(theirs, ours, sizes, samples=SAMPLES)
    signs = sign_test(int((ours > theirs).sum()), int((ours < theirs).sum()))
    return {
        name: 100 * comparison.difference.value,
        "p, bootstrap": _p(comparison.p),
        "p, sign test": _p(signs.p),
    }


def weights_table(paper: DecisionRule, full: DecisionRule, note: str) -> Figures:
    names = dict.fromkeys([*full.weights, *paper.weights])
    rows: list[list[Cell]] = [
        [name, *(_number(system.weights.get(name)) for system in (paper, full))] for name in names
    ]
    rule = f"C and D take {f'N = {paper.n}' if paper.n else 'the whole list'}"
    if paper.rejects:
        rule += f"; D rejects under {paper.threshold:.3g} on the {paper.measure} measure"
    return Figures("Weights", ["Score", "C and D", "Full"], rows, f"{rule}. {note}")


def answer_weights_table(full: DecisionRule) -> Figures:
    rows = [(name, _number(weight)) for name, weight in (full.answer_weights or {}).items()]
    return Figures("Weights of pooled answers", ["Score", "Weight"], rows)


def _statistic(outcomes: Outcomes, objective: Objective) -> tuple[Floats, Floats]:
    """The numerators and denominators of the WER or of the score."""
    if objective == "wer":
        return outcomes.word_errors.astype(float), outcomes.reference_words.astype(float)
    return outcomes.gains(objective), np.ones(len(outcomes))


def _number(weight: float | None) -> Cell:
    """Weights differ by orders of magnitude, so each keeps four digits of its own."""
    return None if weight is None else f"{weight:.4g}"


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"
