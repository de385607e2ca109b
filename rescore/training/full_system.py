"""Tunes the full system. Each step up in complexity must pay on held-out folds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rescore.core.columns import ANSWERS, RANK, UNKNOWN
from rescore.core.table import Floats, Ints, ScoreTable
from rescore.rescoring.decision import Policy, break_even
from rescore.rescoring.minimum_risk import expected_errors
from rescore.rescoring.system import System, strangeness
from rescore.training.config.schema import Config
from rescore.training.paper_system import anchored, calibrated, fixed_weights, with_fixed_rejection
from rescore.training.trial import Trial
from rescore.tuning.gradient import posterior_scale
from rescore.tuning.methods import Tuned, tune_weights

RIGHT_ANSWERS_KEPT, LEAST_STRANGENESS = 0.995, 0.2


@dataclass(frozen=True)
class FullSystem:
    """`notes` say what was chosen and why."""

    system: System
    notes: list[str]


class _Ranking(NamedTuple):
    """Weights for hypotheses, with each row's total under the weights of the other folds."""

    weights: dict[str, float]
    held_out: Floats
    note: str


def tune_full_system(trial: Trial, config: Config) -> FullSystem:
    table, cost = trial.table, config.rejection.wrong_cost
    # A doubtful meaning is dealt with by rejection, not by preferring a hypothesis that has none.
    by_meaning = trial.objective == "meaning"
    gains = (
        trial.judged.training_scores("meaning")
        if by_meaning
        else trial.judged.gains(trial.objective, cost)
    )
    ranking = _rank_hypotheses(trial, gains, config)
    policy = Policy(anchored(ranking.weights, table, config), config.n)
    policy = replace(policy, scale=posterior_scale(table, table.totals(policy.weights), gains))
    system, notes = System(with_fixed_rejection(policy, trial, config)), [ranking.note]
    if trial.objective != "wer":
        system = replace(system, accept_from=break_even(cost))
    elif _minimum_risk_helps(trial, gains, ranking, config):
        system = replace(system, minimum_risk=config.normalise.units)
        notes.append("The hypothesis with the fewest expected errors is taken.")
    if trial.sheet.pooled is not None:
        system, note = _with_pooled_answers(system, trial, ranking.held_out, config)
        notes.append(note)
    if trial.objective != "wer" and UNKNOWN in table.names:
        system = _with_domain_limit(system, trial)
    return FullSystem(calibrated(system, trial, config), notes)


def pays(gains: Floats, before: Floats, standard_errors: float = 1) -> bool:
    """Whether the mean gain on the same utterances stands out from chance, or costs nothing."""
    changes = gains - before
    margin = standard_errors * changes.std() * math.sqrt(len(changes))
    return bool(changes.sum() > (margin if (changes < 0).any() else 0))


def _rank_hypotheses(trial: Trial, gains: Floats, config: Config) -> _Ranking:
    table, settings = trial.table, config.tuning
    if settings.method == "auto" and trial.sheet.pooled is not None:
        # Pooling needs good posteriors here, not good choices.
        settings = replace(settings, method="log_linear")

    def ranking(names: tuple[str, ...], what: str) -> _Ranking:
        tuned = tune_weights(
            table.keep_columns(names), gains, settings, trial.folds, fixed_weights(table, config)
        )
        method = tuned.method.replace("_", " ")
        return _Ranking(
            tuned.weights, tuned.held_out, f"Hypotheses are ranked by {what} ({method})."
        )

    def held_out_gains(of: _Ranking) -> Floats:
        return gains[table.best_rows(of.held_out)]

    everything = ranking(table.names, "all scores")
    if config.weights or len(np.unique(trial.folds)) < 2:
        return everything
    note = "No gain shows on held-out data, so the recogniser's order is kept."
    plain = table.names[: table.names.index(RANK) + 1]
    # Scores with no weight still inform the confidence.
    order = best = _Ranking(dict.fromkeys(plain, 0.0) | {RANK: 1.0}, table.column(RANK), note)
    steps = [everything]
    if set(table.names) - {*plain, ANSWERS}:
        steps.insert(0, ranking(plain, "the recogniser's scores and the word count alone"))
    for step in steps:
        # The best of several methods beats the recogniser by one standard error by luck alone.
        found = held_out_gains(step)
        if pays(found, held_out_gains(order), 2) and pays(found, held_out_gains(best)):
            best = step
    return best


def _with_domain_limit(system: System, trial: Trial) -> System:
    """Tuning data seldom has speech from outside the domain, so right answers set the limit."""
    choices = system.choose(trial.sheet)
    usual = strangeness(trial.table, choices.rows[trial.is_right(choices)])
    if len(usual) == 0:
        return system
    limit = float(np.quantile(usual, RIGHT_ANSWERS_KEPT, method="higher"))
    return replace(system, strangest=max(limit, LEAST_STRANGENESS))


def _minimum_risk_helps(trial: Trial, gains: Floats, ranking: _Ranking, config: Config) -> bool:
    keeps_order = {name for name, weight in ranking.weights.items() if weight} == {RANK}
    if keeps_order or not config.tuning.minimum_risk:
        return False
    table, held_out, units = trial.table, ranking.held_out, config.normalise.units
    posteriors = table.posteriors(posterior_scale(table, held_out, gains) * held_out)
    careful = table.best_rows(-expected_errors(trial.sheet, posteriors, units))
    return bool(gains[careful].sum() > gains[table.best_rows(held_out)].sum())


def _with_pooled_answers(
    system: System, trial: Trial, held_out: Floats, config: Config
) -> tuple[System, str]:
    pooled = trial.sheet.pooled
    assert pooled is not None
    table = pooled.with_support(trial.table, system.posteriors(trial.table))
    right = (pooled.meanings == trial.meanings[table.groups]).astype(np.float64)
    # Whether to answer is decided by a probability, and only this method trains one.
    tuned = tune_weights(table, right, replace(config.tuning, method="log_linear"), trial.folds)
    by_meaning = _best_answers(table, tuned, pooled.meanings.astype(bool))
    by_hypothesis = trial.table.best_rows(np.where(trial.judged.answers, held_out, -np.inf))
    with_pool = right[by_meaning] * pooled.meanings[by_meaning].astype(bool)
    if pays(trial.judged.correct[by_hypothesis].astype(np.float64), with_pool):
        return system, "Pooling answers over the list loses on held-out data, so it is left off."
    unsupported = config.answers.unsupported
    system = replace(system, answer_weights=tuned.weights, unsupported_answers=unsupported)
    return system, "Answers are pooled over the list."


def _best_answers(table: ScoreTable, tuned: Tuned, allowed: np.ndarray) -> Ints:
    return table.best_rows(np.where(allowed, tuned.held_out, -np.inf))
