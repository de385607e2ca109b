"""Tunes the full system. Each step up in complexity must pay on held-out folds."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rescore.core.columns import ANSWERS, PARSE, PARSE_TOTAL, RANK
from rescore.core.table import Bools, Floats
from rescore.rescoring.decision import DecisionRule, oov_rate
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.minimum_risk import expected_errors
from rescore.training.confidence import calibrated, direction_of
from rescore.training.config.schema import Config
from rescore.training.paper_system import (
    anchored,
    fixed_weights,
    with_fixed_rejection,
)
from rescore.tuning.folds import out_of_fold
from rescore.tuning.gradient import log_linear_weights, posterior_scale
from rescore.tuning.linear import contested
from rescore.tuning.methods import tune_weights
from rescore.tuning.soft_targets import (
    held_out_soft_totals,
    soft_target_weights,
    target_likelihoods,
)

# The limit on unknown words lets this share of the right answers pass, and is never lower.
RIGHT_ANSWERS_KEPT, LEAST_OOV_LIMIT = 0.995, 0.2
# Where nothing shows how much likelier the first hypothesis is, the k-th gets 1 / k ** this.
ORDER_SCALE = 1.5
# With fewer lists than this, choosing among tuning methods for word errors chooses luck.
LISTS_TO_COMPARE_METHODS = 400


class _Ranking(NamedTuple):
    """Weights for hypotheses, with each row's total under the weights of the other folds."""

    weights: dict[str, float]
    held_out: Floats
    note: str


def tune_full_system(lists: LabelledLists, config: Config) -> tuple[DecisionRule, list[str]]:
    """The rule, and sentences that say what was chosen and why."""
    table, cost = lists.table, config.rejection.wrong_cost
    # A doubtful meaning is dealt with by rejection, not by preferring a hypothesis that has none.
    gains = lists.training_scores() if lists.objective == "meaning" else lists.gains(cost)
    ranking = _rank_hypotheses(lists, gains, config)
    weights, notes = anchored(ranking.weights, table, config), [ranking.note]
    scale = posterior_scale(table, table.totals(weights), gains)
    if not contested(table, gains).any():
        scale = ORDER_SCALE
    rule = with_fixed_rejection(DecisionRule(weights, config.n, scale=scale), lists, config)
    if lists.objective == "meaning":
        rule = replace(rule, by_meaning=True, trust={})
    if lists.objective != "wer":
        rule = replace(rule, accept_from=break_even(cost))
    elif _minimum_risk_helps(lists, gains, ranking, config):
        rule = replace(rule, minimum_risk=lists.units)
        notes.append("The hypothesis with the fewest expected errors is taken.")
    if lists.scored.meanings is not None:
        rule, note = _with_pooled_answers(rule, lists, ranking.held_out, config)
        notes.append(note)
    if lists.objective != "wer" and lists.scored.columns_with("counts_unknown_words"):
        rule = _with_domain_limit(rule, lists)
    return calibrated(rule, lists, rule.choose(lists.scored)), notes


def is_significant_gain(gains: Floats, before: Floats, min_z: float = 1) -> bool:
    """Whether the gain on the same utterances is `min_z` standard errors, or costs nothing."""
    changes = gains - before
    margin = min_z * changes.std() * math.sqrt(len(changes))
    return bool(changes.sum() > (margin if (changes < 0).any() else 0))


def break_even(wrong_cost: float) -> float:
    """The chance of being right above which answering beats silence."""
    return wrong_cost / (1 + wrong_cost)


def _rank_hypotheses(lists: LabelledLists, gains: Floats, config: Config) -> _Ranking:
    table, settings = lists.table, config.tuning
    if settings.method == "auto" and lists.scored.meanings is not None:
        # Pooling needs good posteriors here, not good choices.
        settings = replace(settings, method="log_linear")

    def ranking(names: tuple[str, ...], what: str) -> _Ranking:
        tuned = tune_weights(
            table.keep_columns(names), gains, settings, lists.folds, fixed_weights(table, config)
        )
        method = tuned.method.replace("_", " ")
        return _Ranking(
            tuned.weights, tuned.held_out, f"Hypotheses are ranked by {what} ({method})."
        )

    def held_out_gains(of: _Ranking) -> Floats:
        return gains[table.best_rows(of.held_out)]

    if config.weights or not lists.has_folds:
        return ranking(table.names, "all scores")
    note = "No gain shows on held-out data, so the recogniser's order is kept."
    plain = table.names[: table.names.index(RANK) + 1]
    # Scores with no weight still inform the confidence.
    order = best = _Ranking(dict.fromkeys(plain, 0.0) | {RANK: 1.0}, table.column(RANK), note)
    if lists.objective == "wer" and settings.method == "auto":
        best = _ranking_for_few_lists(lists, gains, plain, settings.l2) or order
        if len(lists) < LISTS_TO_COMPARE_METHODS:
            return best
    steps = [ranking(table.names, "all scores")]
    if set(table.names) - {*plain, ANSWERS}:
        steps.insert(0, ranking(plain, "the recogniser's scores and the word count alone"))
    for step in steps:
        # The best of several methods beats the recogniser by one standard error by luck alone.
        found = held_out_gains(step)
        beats_order = is_significant_gain(found, held_out_gains(order), min_z=2)
        if beats_order and is_significant_gain(found, held_out_gains(best)):
            best = step
    return best


def _ranking_for_few_lists(
    lists: LabelledLists, gains: Floats, plain: tuple[str, ...], l2: float
) -> _Ranking | None:
    """Weights by soft targets, if they make fewer errors than the recogniser on held-out folds.

    It is one convex fit, so the gain need not be significant. Few lists often give a tie, which
    the scorers break if they make the better rows clearly likelier.
    """
    table, rising = lists.table, (RANK, PARSE, PARSE_TOTAL)
    held_out = held_out_soft_totals(table, gains, lists.folds, l2, rising)
    saved = gains[table.best_rows(held_out)].sum() - gains[table.starts].sum()
    shows_gain = saved > 0
    if saved == 0 and (gains > gains[table.starts][table.groups]).any():
        without = held_out_soft_totals(table.keep_columns(plain), gains, lists.folds, l2, rising)
        after, before = (target_likelihoods(table, totals, gains) for totals in (held_out, without))
        # A column that only repeats another gains steadily, but far less than one nat.
        shows_gain = (after - before).sum() > 1 and is_significant_gain(after, before, min_z=1)
    if not shows_gain:
        return None
    what, traits = "all scores", lists.scored.traits
    # Beside a language model that was trained elsewhere, scores from little text may be only noise.
    if trained := [n for n in lists.scored.columns_with("sums_over_words") if not traits[n].learns]:
        fewer = table.keep_columns([*plain, *trained])
        simpler = held_out_soft_totals(fewer, gains, lists.folds, l2, rising)
        if gains[table.best_rows(simpler)].sum() > gains[table.best_rows(held_out)].sum():
            table, held_out, what = fewer, simpler, "the recogniser's scores and the given models"
    weights = soft_target_weights(table, gains, l2, rising)
    return _Ranking(weights, held_out, f"Hypotheses are ranked by {what} (soft targets).")


def _with_domain_limit(rule: DecisionRule, lists: LabelledLists) -> DecisionRule:
    """Tuning data seldom has speech from outside the domain, so right answers set the limit."""
    decisions = rule.choose(lists.scored)
    usual = oov_rate(lists.scored, decisions.rows[lists.outcomes(decisions).right])
    if len(usual) == 0:
        return rule
    limit = float(np.quantile(usual, RIGHT_ANSWERS_KEPT, method="higher"))
    return replace(rule, max_oov_rate=max(limit, LEAST_OOV_LIMIT))


def _minimum_risk_helps(
    lists: LabelledLists, gains: Floats, ranking: _Ranking, config: Config
) -> bool:
    keeps_order = {name for name, weight in ranking.weights.items() if weight} == {RANK}
    if keeps_order or not config.tuning.minimum_risk:
        return False
    table, held_out, units = lists.table, ranking.held_out, lists.units
    posteriors = table.posteriors(posterior_scale(table, held_out, gains) * held_out)
    careful = table.best_rows(-expected_errors(lists.scored, posteriors, units))
    return is_significant_gain(gains[careful], gains[table.best_rows(held_out)])


def _with_pooled_answers(
    rule: DecisionRule, lists: LabelledLists, held_out: Floats, config: Config
) -> tuple[DecisionRule, str]:
    pooled = lists.scored.meanings
    assert pooled is not None
    table = pooled.with_support(lists.table, rule.choose(lists.scored).posteriors)
    right = (pooled.meanings == lists.meanings[table.groups]).astype(np.float64)
    # Whether to answer is decided by a probability, and only this method trains one.
    signs, folds = [direction_of(name) for name in table.names], lists.folds[table.groups]

    def fit(keep: Bools) -> Floats:
        return log_linear_weights(table.keep_rows(keep), right[keep], config.tuning.l2, signs)

    weights = fit(np.ones(len(right), bool))
    merits = table.values @ weights
    if lists.has_folds:
        parts, order = out_of_fold(folds, fit, lambda w, own: table.values[own] @ w, threads=2)
        merits = np.concatenate(parts)[order]
    by_meaning = table.best_rows(np.where(pooled.meanings.astype(bool), merits, -np.inf))
    by_hypothesis = lists.table.best_rows(np.where(lists.scored.answers, held_out, -np.inf))
    with_pool = right[by_meaning] * pooled.meanings[by_meaning].astype(bool)
    # With one hypothesis a list there is nothing to pool, but the sources inform the confidence.
    without_pool = lists.correct[by_hypothesis].astype(np.float64)
    if lists.table.sizes.max() > 1 and is_significant_gain(without_pool, with_pool, min_z=2):
        return rule, "Pooling answers over the list loses on held-out data, so it is left off."
    unsupported = config.answers.unsupported and not config.grammar.strict
    rule = replace(
        rule,
        answer_weights=dict(zip(table.names, weights.tolist(), strict=True)),
        unsupported_answers=unsupported,
    )
    return rule, "Answers are pooled over the list."
