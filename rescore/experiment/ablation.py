"""What each part of the full system is worth: the system is cross-validated without it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rescore.core.columns import PARSE, PARSE_TOTAL
from rescore.core.progress import track
from rescore.evaluation.figures import Cell, Figures
from rescore.experiment.conditions import FULL, Conditions, Decisions, cross_validate, of_system
from rescore.experiment.tables import against
from rescore.rescoring.knowledge import Knowledge
from rescore.training.config.schema import Config
from rescore.training.full_system import tune_full_system
from rescore.training.trial import Trial


def ablation_table(trial: Trial, knowledge: Knowledge, config: Config, split: str) -> Figures:
    """One tuning method serves all rows, so that they differ in nothing else."""
    if config.tuning.method == "auto":
        config = replace(config, tuning=replace(config.tuning, method="log_linear"))
    objective = trial.objective
    whole = _validated(trial, config)
    rows: list[list[Cell]] = [["nothing", whole.score, whole.wer, None, None, None]]
    for name, reduced, settings in track(list(_variants(trial, knowledge, config)), "Ablating"):
        without = _validated(reduced, settings)
        change = against(without, whole, objective, "Change")
        rows.append([name, without.score, without.wer, *change.values()])
    measure = "WER" if objective == "wer" else "score"
    columns = ["Without", "Score", "WER", f"Change in {measure}", "p, bootstrap", "p, sign test"]
    note = "Weights are tuned again without each part, and cross-validated."
    return Figures(f"Ablation on {split}", columns, rows, note, decimals=2)


def _variants(
    trial: Trial, knowledge: Knowledge, config: Config
) -> Iterator[tuple[str, Trial, Config]]:
    parts = {"parse score": [PARSE, PARSE_TOTAL]} if knowledge.parser else {}
    for name, columns in (parts | knowledge.columns_by_scorer()).items():
        kept = [column for column in trial.table.names if column not in columns]
        weights = {column: w for column, w in config.weights.items() if column in kept}
        yield name, trial.with_columns(kept), replace(config, weights=weights)
    if trial.sheet.pooled is not None:
        yield "pooled answers", replace(trial, sheet=replace(trial.sheet, pooled=None)), config
        supported = replace(config.answers, unsupported=False)
        yield "unsupported answers", trial, replace(config, answers=supported)
    if trial.objective == "wer":
        tuning = replace(config.tuning, minimum_risk=False)
        yield "minimum risk", trial, replace(config, tuning=tuning)


def _validated(trial: Trial, config: Config) -> Decisions:
    def run(rest: Trial, held_out: Trial) -> Conditions:
        return {FULL: of_system(held_out, tune_full_system(rest, config).system)}

    return cross_validate(trial, run)[FULL]
