"""What each part of the full system is worth: the system is cross-validated without it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rescore.core.columns import PARSE, PARSE_TOTAL
from rescore.core.progress import track
from rescore.evaluation.figures import Cell, Figures
from rescore.evaluation.outcomes import Outcomes
from rescore.experiment.conditions import FULL, cross_validate
from rescore.experiment.tables import against
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.training.config.schema import ALWAYS_PROPOSING, Config
from rescore.training.full_system import tune_full_system
from rescore.training.proposers import FittedProposers


def ablation_table(
    lists: LabelledLists, config: Config, split: str, proposers: FittedProposers
) -> Figures:
    """One tuning method serves all rows, so that they differ in nothing else."""
    if config.tuning.method == "auto":
        config = replace(config, tuning=replace(config.tuning, method="log_linear"))
    whole = _validated(lists, config, proposers)
    rows: list[list[Cell]] = [["nothing", whole.score, whole.wer, None, None, None]]
    variants = [(*variant, proposers) for variant in _variants(lists, config)]
    if chosen := [name for name in proposers.final.proposers if name not in ALWAYS_PROPOSING]:
        variants.append((f"proposers: {', '.join(chosen)}", lists, config, FittedProposers()))
    for name, reduced, settings, own_proposers in track(variants, "Ablating"):
        without = _validated(reduced, settings, own_proposers)
        change = against(without, whole, lists.objective, "Change")
        rows.append([name, without.score, without.wer, *change.values()])
    measure = "WER" if lists.objective == "wer" else "score"
    columns = ["Without", "Score", "WER", f"Change in {measure}", "p, bootstrap", "p, sign test"]
    note = "Weights are tuned again without each part, and cross-validated."
    if chosen:
        note += " The proposers are the whole system's, each fitted without the fold in hand."
    return Figures(f"Ablation on {split}", columns, rows, note, decimals=2)


def _variants(lists: LabelledLists, config: Config) -> Iterator[tuple[str, LabelledLists, Config]]:
    names = lists.table.names
    owners = {PARSE: "parse score", PARSE_TOTAL: "parse score", **lists.scored.owners}
    for part in dict.fromkeys(owners[name] for name in names if name in owners):
        kept = [name for name in names if owners.get(name) != part]
        weights = {name: weight for name, weight in config.weights.items() if name in kept}
        yield part, lists.with_columns(kept), replace(config, weights=weights)
    if lists.scored.meanings is not None:
        yield "pooled answers", replace(lists, scored=replace(lists.scored, meanings=None)), config
        supported = replace(config.answers, unsupported=False)
        yield "unsupported answers", lists, replace(config, answers=supported)
    if lists.objective == "wer":
        tuning = replace(config.tuning, minimum_risk=False)
        yield "minimum risk", lists, replace(config, tuning=tuning)


def _validated(lists: LabelledLists, config: Config, proposers: FittedProposers) -> Outcomes:
    def measure(rule: DecisionRule, fold: LabelledLists) -> dict[str, Outcomes]:
        decisions = proposers.held_out_decisions(fold, rule)
        return {FULL: fold.outcomes(rule.judge(fold.scored, decisions))}

    return cross_validate(lists, lambda others: tune_full_system(others, config)[0], measure)[FULL]
