"""Tunes condition D: least squares, hill climbing, then N and the threshold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescore.config.schema import Config
from rescore.decision import Policy, acoustic_column, best_threshold
from rescore.errors import RescoreError
from rescore.rescoring.sheet import PARSE, RANK
from rescore.rescoring.system import FAMILIARITY, System
from rescore.table import Floats, ScoreTable
from rescore.training.trial import Trial
from rescore.tuning.calibration import Calibrator
from rescore.tuning.gradient import posterior_scale
from rescore.tuning.methods import fit_weights

BEYOND_THE_PAPERS = frozenset({RANK, "class_ngram", "context_ngram", "context_parse", "corrective"})
EVERY_N_UP_TO = 30


def tune_paper_system(trial: Trial, config: Config) -> System:
    table, gains = trial.table, trial.judged.gains(trial.objective, config.rejection.wrong_cost)
    policy = Policy(_weights(table, gains, config))
    scale = posterior_scale(table, policy.totals(table), gains)
    policy = with_rejection(replace(policy, scale=scale), trial, config)
    is_tuned = config.rejection.threshold is None and trial.objective != "wer"
    lengths = [config.n] if config.n or config.tuning.method == "fixed" else _lengths(table)
    tried = [_try(replace(policy, n=n), table, gains, is_tuned) for n in lengths]
    return calibrated(System(max(tried, key=lambda found: found[1])[0]), trial, config)


def with_rejection(policy: Policy, trial: Trial, config: Config) -> Policy:
    """The measure and the threshold that the configuration fixes, if any."""
    has_parse, rejection = PARSE in trial.table.names, config.rejection
    if rejection.measure == "parse" and not has_parse:
        raise RescoreError("rejecting by the parse score needs a grammar")
    never = rejection.threshold is None or trial.objective == "wer"
    return replace(
        policy,
        measure=rejection.measure or ("parse" if has_parse else "posterior"),
        threshold=-math.inf if never else float(rejection.threshold or 0),
    )


def calibrated(system: System, trial: Trial, config: Config) -> System:
    choices = system.choose(trial.sheet)
    # A score that does not help to choose is not computed for the confidence alone.
    idle = set() if trial.objective != "wer" else set(FAMILIARITY) - system.policy.weights.keys()
    signs = {
        name: sign[choices.answers] for name, sign in choices.signs.items() if name not in idle
    }
    calibrator = Calibrator.fit(signs, trial.is_right(choices)[choices.answers])
    confirm = None if trial.objective == "wer" else config.rejection.confirm
    return replace(system, calibrator=calibrator, confirm=confirm)


def anchored(weights: dict[str, float], table: ScoreTable, config: Config) -> dict[str, float]:
    """Only ratios matter, so the recogniser's score gets the weight 1, as in the paper."""
    anchor = weights.get(acoustic_column(table), 0.0)
    if anchor <= 0 or any(config.weights.values()):
        return weights
    return {name: weight / anchor for name, weight in weights.items()}


def _weights(table: ScoreTable, gains: Floats, config: Config) -> dict[str, float]:
    table.vector(config.weights)
    names = [
        name for name in table.names if name not in BEYOND_THE_PAPERS or name in config.weights
    ]
    if config.n:
        within = table.ranks < config.n
        table, gains = table.keep_rows(within), gains[within]
    method = "hill_climb" if config.tuning.method == "auto" else config.tuning.method
    settings = replace(config.tuning, method=method)
    weights = fit_weights(table.keep_columns(names), gains, settings, config.weights)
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
