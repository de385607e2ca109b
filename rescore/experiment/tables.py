"""The tables of a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rescore.core.table import Floats
from rescore.evaluation.figures import Cell, Figures
from rescore.evaluation.meanings import count_meanings
from rescore.evaluation.outcomes import Objective, Outcomes
from rescore.evaluation.reliability import expected_calibration_error
from rescore.evaluation.significance import confidence_interval, paired_bootstrap, sign_test
from rescore.experiment.conditions import FULL, ORACLE, RULES, A, B, C, D
from rescore.experiment.split_results import SplitResults
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists

SAMPLES = 2000
SAVED, AS_TUNED = "the saved model", ", tuned on this split"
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


def conditions_table(split: SplitResults) -> Figures:
    """The interval is of the objective's measure, by resampling utterances."""
    objective, digits = split.objective, digits_of(split.objective)
    systems = {f"{n}: {RULES[n]}" if n in RULES else n: of for n, of in split.systems.items()}
    systems[ORACLE] = split.oracle
    systems |= {f"{n}{AS_TUNED}": of for n, of in split.as_tuned.items() if n in (D, FULL)}
    systems |= {f"Recogniser {name} alone": of for name, of in split.recognisers.items()}
    columns = ["System", "Correct", "Incorrect", "No answer", "Score", "WER", "Score, 95%"]
    if objective == "wer":
        columns = ["System", "WER", "WER, 95%", "Correct", "Incorrect", "No answer", "Score"]
    rows = []
    for label, of in systems.items():
        interval = confidence_interval(*_statistic(of, objective), SAMPLES)
        span = f"{100 * interval.low:z.{digits}f} to {100 * interval.high:z.{digits}f}"
        cells: dict[str, Cell] = {"System": label, "Score": of.score}
        cells["WER"] = of.wer if split.has_wer else None
        cells |= {"Correct": of.correct, "Incorrect": of.incorrect, "No answer": of.no_answer}
        rows.append([cells.get(column, span) for column in columns])
    title = f"{split.name}: {len(split.lists):,} utterance{'s' * (len(split.lists) > 1)}"
    return Figures(title, columns, rows, split.provenance, digits)


def for_readers(table: Figures, split: SplitResults) -> Figures:
    """The table of conditions without what only repeats itself, and with the saved model marked."""
    is_wer, other = split.objective == "wer", FULL if split.saved == D else D
    repeats = {f"{other}{AS_TUNED}"}
    if is_wer:  # every hypothesis answers, and nothing is rejected
        repeats |= {B, C if split.saved == D else D}
    if not split.has_rivals:
        repeats |= {B, C, ORACLE}
    baseline = "tuned Kaldi" if split.baseline.startswith("tuned Kaldi") else RULES[A]
    labels = {A: f"{A}: {baseline}", split.saved: f"{split.saved}: {SAVED}"}
    hidden = {"Incorrect", "No answer", "Score"} if is_wer else set()
    kept = [at for at, name in enumerate(table.columns) if name not in hidden]
    kept = [at for at in kept if split.has_wer or table.columns[at] != "WER"]
    rows = [
        [labels.get(key, row[0]), *(row[at] for at in kept[1:])]
        for row in table.rows
        if (key := str(row[0]).partition(":")[0]) not in repeats
    ]
    names = [table.columns[at].replace("WER", rate_name(split.lists)) for at in kept]
    names = ["Sentences right" if is_wer and name == "Correct" else name for name in names]
    note = f"{' '.join(_legend(split))} {table.note}".strip()
    return replace(table, columns=names, rows=rows, note=note)


def _legend(split: SplitResults) -> Iterator[str]:
    is_wer = split.objective == "wer"
    if not split.has_rivals:
        return
    if D in split.systems:
        only = D if split.saved == D else C
        steps = f"{only} is the simple rule" if is_wer else "B to D are the simple rules"
        yield f"{steps} of Hirschman et al. (1991)."
    yield "The oracle picks the best hypothesis of each list, knowing the reference."
    full = split.systems[FULL]
    if (full.gains(split.objective) > split.oracle.gains(split.objective)).any():
        how = "pools meanings over the list" if split.objective == "meaning" else "edits words"
        yield f"Full can pass it, because it {how}, and so gives answers that no hypothesis has."


def answers_table(split: SplitResults) -> Figures:
    """How good the best answers are before rejection, and how true the confidences."""
    objective, rows = split.objective, list[dict[str, Cell]]()
    for name in (name for name in (D, FULL) if name in split.systems):
        of = split.systems[name]
        row: dict[str, Cell] = {"System": name}
        if objective == "meaning":
            counts = count_meanings(split.lists.meanings, of.meanings)
            row |= {"Accuracy": counts.accuracy, "F1": counts.f1}
        if of.confirm.any():
            row["Asked to confirm"] = 100 * float(of.confirm.mean())
        row["Calibration error"] = f"{expected_calibration_error(of.confidence, of.right):.3f}"
        rows.append(row | against(of, split.first, objective, "Against A"))
    columns = [name for name in _ANSWER_COLUMNS if any(name in row for row in rows)]
    note = (
        "Calibration error is the mean gap between confidence and accuracy, in ten bins. "
        f"Against A is the change in {'WER' if objective == 'wer' else 'score'} from condition A."
    )
    if objective == "meaning":
        note += " Accuracy and F1 count the utterances that have a meaning, without rejection."
    cells = [[row.get(column) for column in columns] for row in rows]
    return Figures(f"{split.name}: answers", columns, cells, note, decimals=2)


def measure_of(outcomes: Outcomes, objective: Objective) -> float:
    return outcomes.wer if objective == "wer" else outcomes.score


def digits_of(objective: Objective) -> int:
    return 2 if objective == "wer" else 1


def rate_name(lists: LabelledLists) -> str:
    """The word, character or mixed error rate."""
    return {"words": "WER", "characters": "CER"}.get(lists.units, "MER")


def change(system: Outcomes, other: Outcomes, objective: Objective) -> list[float]:
    """The change in the objective's measure, and the two ends of its 95% interval."""
    (ours, sizes), (theirs, _) = _statistic(system, objective), _statistic(other, objective)
    return [100 * v for v in paired_bootstrap(theirs, ours, sizes, samples=SAMPLES).difference]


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


def weights_table(paper: DecisionRule | None, full: DecisionRule, note: str) -> Figures:
    if paper is None:
        cells = [(name, _number(weight)) for name, weight in full.weights.items()]
        return Figures("Weights", ["Score", "Full"], cells, note)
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
