"""Tunes condition D: least squares, hill climbing, then N and the threshold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescore.core.columns import PARSE
from rescore.core.errors import RescoreError
from rescore.core.table import Floats, ScoreTable
from rescore.rescoring.decision import DecisionRule, acoustic_column, usable_measures
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.scored_lists import ScoredLists
from rescore.training.confidence import calibrated
from rescore.training.config.schema import Config
from rescore.tuning.gradient import posterior_scale
from rescore.tuning.methods import fit_weights

EVERY_N_UP_TO = 30
# Many rows gain the same. Of those, the one with the fewest word errors should win.
TIE_BREAK = 0.2
# The share of wrong answers that the weights must avoid, because the threshold will not catch them.
SLIP_PAST_THRESHOLD = 0.5


def tune_paper_system(lists: LabelledLists, config: Config) -> DecisionRule:
    table, wrong_cost = lists.table, config.rejection.wrong_cost
    tunes_threshold = config.rejection.threshold is None and lists.objective != "wer"
    cost = wrong_cost * (SLIP_PAST_THRESHOLD if tunes_threshold else 1)
    weights = _weights(lists, lists.gains(cost) - TIE_BREAK * lists.word_errors, config)
    scale = posterior_scale(table, table.totals(weights), lists.training_scores())
    rule = with_fixed_rejection(DecisionRule(weights, config.n, scale=scale), lists, config)
    rule, gains = calibrated(rule, lists, rule.choose(lists.scored)), lists.gains(wrong_cost)
    measures = (
        usable_measures(table)
        if tunes_threshold and not config.rejection.measure
        else [rule.measure]
    )
    lengths = [config.n] if config.n or config.tuning.method == "fixed" else _lengths(table)
    tried = [
        _try(replace(rule, n=n, measure=measure), lists.scored, gains, tunes_threshold)
        for measure in measures
        for n in lengths
    ]
    best = max(tried, key=lambda found: found[1])[0]
    if best.n != rule.n:
        best = calibrated(best, lists, best.choose(lists.scored))
    return _try(best, lists.scored, gains, tunes_threshold)[0]


def with_fixed_rejection(rule: DecisionRule, lists: LabelledLists, config: Config) -> DecisionRule:
    """The measure, the threshold and the band to confirm that the configuration fixes, if any."""
    rejection = config.rejection
    if rejection.measure == "parse" and PARSE not in lists.table.names:
        raise RescoreError("rejecting by the parse score needs a grammar")
    rule = replace(rule, measure=rejection.measure or usable_measures(lists.table)[0])
    if lists.objective == "wer":
        return rule
    rule = replace(rule, confirm=rejection.confirm)
    if rejection.threshold is None:
        return rule
    if rejection.threshold > (1 if rule.measure == "posterior" else 0):
        raise RescoreError(
            f"no {rule.measure} measure reaches {rejection.threshold:g}, so all would be "
            "rejected; if the threshold is a probability, set `rejection.measure: posterior`"
        )
    return replace(rule, threshold=rejection.threshold)


def best_threshold(evidence: Floats, gains: Floats) -> tuple[float, float]:
    """The threshold that gains most when all below it is rejected, and that gain.

    It lies midway between two values. Of equally good thresholds, the lowest is taken.
    """
    values, which = np.unique(evidence, return_inverse=True)
    kept = np.append(np.cumsum(np.bincount(which, gains)[::-1])[::-1], 0.0)
    best = int(np.argmax(kept >= kept.max() - 1e-9))
    thresholds = np.concatenate(([-np.inf], (values[:-1] + values[1:]) / 2, [values[-1] + 1]))
    return float(thresholds[best]), float(kept[best])


def fixed_weights(table: ScoreTable, config: Config) -> dict[str, float]:
    """A weight means something only beside another, so the recogniser's is 1 unless it is named."""
    if not config.weights or config.tuning.method == "fixed":
        return config.weights
    return {acoustic_column(table): 1.0} | config.weights


def anchored(weights: dict[str, float], table: ScoreTable, config: Config) -> dict[str, float]:
    """Only ratios matter, so the recogniser's score gets the weight 1, as in the paper."""
    anchor = weights.get(acoustic_column(table), 0.0)
    if anchor <= 0 or any(config.weights.values()):
        return weights
    return {name: weight / anchor for name, weight in weights.items()}


def _weights(lists: LabelledLists, gains: Floats, config: Config) -> dict[str, float]:
    table, traits = lists.table, lists.scored.traits
    left_out = {name for name in traits if not traits[name].in_paper_system} - config.weights.keys()
    names = [name for name in table.names if name not in left_out]
    if config.n:
        within = table.ranks < config.n
        table, gains = table.keep_rows(within), gains[within]
    method = "hill_climb" if config.tuning.method == "auto" else config.tuning.method
    settings = replace(config.tuning, method=method)
    weights = fit_weights(table.keep_columns(names), gains, settings, fixed_weights(table, config))
    return anchored(weights, table, config)


def _lengths(table: ScoreTable) -> Sequence[int | None]:
    """No limit comes first, and then the longer, since the earlier wins a tie."""
    longest = int(table.sizes.max())
    spaced = np.geomspace(EVERY_N_UP_TO, max(longest, EVERY_N_UP_TO), 12).astype(int).tolist()
    shorter = {n for n in (*range(1, EVERY_N_UP_TO), *spaced) if n < longest}
    return [None, *sorted(shorter, reverse=True)]


def _try(
    rule: DecisionRule, scored: ScoredLists, gains: Floats, tune: bool
) -> tuple[DecisionRule, float]:
    decisions = rule.choose(scored)
    rows, evidence = decisions.rows, rule.measured(scored.table, decisions)
    if not tune:
        return rule, float(gains[rows][evidence >= rule.threshold].sum())
    # An utterance that gets no answer anyway must not pull the threshold towards its own score.
    answered = gains[rows] != 0
    if not answered.any():
        return rule, 0.0
    threshold, gain = best_threshold(evidence[answered], gains[rows][answered])
    return replace(rule, threshold=threshold), gain
