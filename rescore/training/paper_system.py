"""Tunes condition D: least squares, hill climbing, then N and the threshold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescore.core.columns import PARSE, RANK, UNKNOWN
from rescore.core.errors import RescoreError
from rescore.core.table import Floats, ScoreTable
from rescore.rescoring.decision import Policy, acoustic_column, best_threshold, usable_measures
from rescore.rescoring.system import System
from rescore.training.config.schema import Config
from rescore.training.trial import Trial
from rescore.tuning.calibration import fit_calibrator
from rescore.tuning.gradient import posterior_scale
from rescore.tuning.methods import fit_weights

BEYOND_THE_PAPERS = frozenset(
    {RANK, UNKNOWN, "class_ngram", "context_ngram", "context_parse", "corrective"}
)
EVERY_N_UP_TO = 30
# Many rows gain the same. Of those, the one with the fewest word errors should win.
TIE_BREAK = 0.2
# The share of wrong answers that the weights must avoid, because the threshold will not catch them.
SLIP_PAST_THRESHOLD = 0.5


def tune_paper_system(trial: Trial, config: Config) -> System:
    table, judged, objective = trial.table, trial.judged, trial.objective
    gains = judged.gains(objective, config.rejection.wrong_cost)
    tunes_threshold = config.rejection.threshold is None and objective != "wer"
    cost = config.rejection.wrong_cost * (SLIP_PAST_THRESHOLD if tunes_threshold else 1)
    merits = judged.gains(objective, cost) - TIE_BREAK * judged.word_errors
    policy = Policy(_weights(table, merits, config), config.n)
    scale = posterior_scale(table, table.totals(policy.weights), judged.training_scores(objective))
    policy = with_fixed_rejection(replace(policy, scale=scale), trial, config)
    policy = calibrated(System(policy), trial, config).policy
    measures = (
        usable_measures(table)
        if tunes_threshold and not config.rejection.measure
        else [policy.measure]
    )
    lengths = [config.n] if config.n or config.tuning.method == "fixed" else _lengths(table)
    tried = [
        _try(replace(policy, n=n, measure=measure), table, gains, tunes_threshold)
        for measure in measures
        for n in lengths
    ]
    best = max(tried, key=lambda found: found[1])[0]
    if best.n != policy.n:
        best = calibrated(System(best), trial, config).policy
    return System(_try(best, table, gains, tunes_threshold)[0], confirm=_band(trial, config))


def with_fixed_rejection(policy: Policy, trial: Trial, config: Config) -> Policy:
    """The measure and the threshold that the configuration fixes, if any."""
    rejection = config.rejection
    if rejection.measure == "parse" and PARSE not in trial.table.names:
        raise RescoreError("rejecting by the parse score needs a grammar")
    policy = replace(policy, measure=rejection.measure or usable_measures(trial.table)[0])
    if rejection.threshold is None or trial.objective == "wer":
        return policy
    if rejection.threshold > (1 if policy.measure == "posterior" else 0):
        raise RescoreError(
            f"no {policy.measure} measure reaches {rejection.threshold:g}, so all would be "
            "rejected; if the threshold is a probability, set `rejection.measure: posterior`"
        )
    return replace(policy, threshold=rejection.threshold)


def calibrated(system: System, trial: Trial, config: Config) -> System:
    choices = system.choose(trial.sheet)
    signs = {name: sign[choices.offers] for name, sign in choices.signs.items()}
    calibrator = fit_calibrator(signs, trial.is_right(choices)[choices.offers])
    policy = replace(system.policy, calibrator=calibrator)
    return replace(system, policy=policy, confirm=_band(trial, config))


def _band(trial: Trial, config: Config) -> tuple[float, float] | None:
    return None if trial.objective == "wer" else config.rejection.confirm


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


def _weights(table: ScoreTable, gains: Floats, config: Config) -> dict[str, float]:
    left_out = BEYOND_THE_PAPERS - config.weights.keys()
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


def _try(policy: Policy, table: ScoreTable, gains: Floats, tune: bool) -> tuple[Policy, float]:
    totals = policy.totals(table)
    rows = table.best_rows(totals)
    evidence = policy.evidence(table, totals, rows)
    if not tune:
        return policy, float(gains[rows][evidence >= policy.threshold].sum())
    # An utterance that gets no answer anyway must not pull the threshold towards its own score.
    answered = gains[rows] != 0
    if not answered.any():
        return policy, 0.0
    threshold, gain = best_threshold(evidence[answered], gains[rows][answered])
    return replace(policy, threshold=threshold), gain
