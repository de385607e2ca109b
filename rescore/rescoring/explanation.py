"""Every score of one utterance, and why the winner won."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.nbest import NBestList
from rescore.core.table import Floats, ScoreTable, Weights
from rescore.core.tree import Tree
from rescore.evaluation.figures import Cell, Figures
from rescore.rescoring.answering import results
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.minimum_risk import expected_errors
from rescore.rescoring.rescorer import Rescorer
from rescore.rescoring.result import Result
from rescore.rescoring.scored_lists import Decisions, ScoredLists

MEANINGS_SHOWN, REASONS_SHOWN = 6, 3


@dataclass(frozen=True)
class Explanation:
    result: Result
    tables: Sequence[Figures]
    tree: Tree | None
    reasons: Sequence[str]


def explain(rescorer: Rescorer, nbest: NBestList) -> Explanation:
    rule, scored = rescorer.rule, rescorer.scorer([nbest])
    decisions = rescorer.decide(scored)
    posteriors, (result,) = (
        decisions.posteriors,
        results(scored, decisions, rescorer.scorer.normaliser),
    )
    if not nbest.hyps:
        return Explanation(result, [], None, ["The list is empty, so there is no answer."])
    labels = [f"#{candidate.source + 1}" for candidate in scored.candidates]
    tables = [
        _hypotheses(scored, rule, decisions, posteriors, labels),
        _weighted("Weighted scores", scored.table, rule.weights, labels),
    ]
    reasons = list(_why_hypothesis(scored, rule, decisions, labels))
    if scored.meanings and rule.answer_weights:
        table = scored.meanings.with_support(scored.table, posteriors)
        names = [" ".join(sorted(meaning)) or "(no answer)" for meaning in scored.meanings.meanings]
        tables += _meanings(table, rule.answer_weights, names)
        if result.meaning:
            reasons += _why_meaning(table, rule.answer_weights, names, " ".join(result.meaning))
    reasons.append(_why_verdict(scored, rule, decisions, result))
    parse = scored.candidates[decisions.rows[0]].parse
    return Explanation(result, tables, parse and parse.tree, reasons)


def _hypotheses(
    scored: ScoredLists,
    rule: DecisionRule,
    decisions: Decisions,
    posteriors: Floats,
    labels: Sequence[str],
) -> Figures:
    columns: dict[str, Sequence[Cell]] = {
        "": [
            f"{label} *" if row == decisions.rows[0] else label for row, label in enumerate(labels)
        ],
        "Hypothesis": [" ".join(candidate.words) for candidate in scored.candidates],
        "Meaning": [" ".join(sorted(candidate.meaning)) for candidate in scored.candidates],
        "Total": _finite(decisions.totals),
        "Posterior": posteriors.tolist(),
    }
    if not any(columns["Meaning"]):
        del columns["Meaning"]
    if rule.minimum_risk:
        columns["Expected errors"] = _finite(expected_errors(scored, posteriors, rule.minimum_risk))
    note = "* is the one chosen. Numbers are places in the input; equal strings are merged."
    return Figures("Hypotheses", list(columns), list(zip(*columns.values(), strict=True)), note, 2)


def _weighted(title: str, table: ScoreTable, weights: Weights, labels: Sequence[str]) -> Figures:
    rows: list[list[Cell]] = [
        [name, f"{weight:.4g}", *(weight * table.column(name) + 0.0).tolist()]
        for name, weight in weights.items()
        if weight
    ]
    rows.append(["total", None, *table.totals(weights).tolist()])
    return Figures(title, ["Score", "Weight", *labels], rows, decimals=2)


def _meanings(table: ScoreTable, weights: Weights, names: Sequence[str]) -> list[Figures]:
    totals = table.totals(weights)
    order = np.argsort(-totals, kind="stable")[:MEANINGS_SHOWN]
    labels = [f"m{place + 1}" for place in range(len(order))]
    chances, support = table.posteriors(totals), table.column("support")
    rows = [
        (label, names[r], chances[r], support[r]) for label, r in zip(labels, order, strict=True)
    ]
    note = "Support is the posterior of the hypotheses that have the meaning."
    shown = ScoreTable(table.ids, np.array([0, len(order)]), table.names, table.values[order])
    return [
        Figures("Competing meanings", ["", "Meaning", "Probability", "Support"], rows, note, 2),
        _weighted("Weighted scores of the meanings", shown, weights, labels),
    ]


def _why_hypothesis(
    scored: ScoredLists, rule: DecisionRule, decisions: Decisions, labels: Sequence[str]
) -> Iterator[str]:
    winner = int(decisions.rows[0])
    order = [
        int(r)
        for r in np.argsort(-decisions.totals, kind="stable")
        if decisions.totals[r] > -np.inf
    ]
    if len(order) == 1:
        yield f"{labels[winner]} is the only hypothesis that competes."
        return
    # The recogniser's own choice is the rival that a reader asks about.
    rival = 0 if order[0] != 0 else order[1]
    yield _lead(scored.table, rule.weights, order[0], rival, labels)
    if winner != order[0]:
        why = "the fewest expected errors" if rule.minimum_risk else "the winning meaning"
        yield f"{labels[winner]} is chosen all the same, because it has {why}."


def _why_meaning(
    table: ScoreTable, weights: Weights, names: Sequence[str], answer: str
) -> Iterator[str]:
    winner = names.index(answer)
    rivals = [int(r) for r in np.argsort(-table.totals(weights), kind="stable") if r != winner]
    yield _lead(table, weights, winner, rivals[0], [repr(name) for name in names])
    if not table.column("heard")[winner]:
        is_guess = table.column("empty")[rivals[0]] and table.totals(weights).argmax() != winner
        source = "only the best guess" if is_guess else "pooled from the whole list"
        yield f"No single hypothesis has this meaning; it is {source}."


def _lead(table: ScoreTable, weights: Weights, one: int, other: int, labels: Sequence[str]) -> str:
    parts = (table.values[one] - table.values[other]) * table.vector(weights)
    largest = np.argsort(-np.abs(parts), kind="stable")[:REASONS_SHOWN]
    causes = ", ".join(f"{table.names[at]} {parts[at]:+.2f}" for at in largest if parts[at])
    if not causes:
        return f"{labels[one]} ties with {labels[other]}, and the earlier wins."
    verb = "leads" if parts.sum() >= 0 else "trails"
    return f"{labels[one]} {verb} {labels[other]} by {abs(parts.sum()):.2f}, mostly from {causes}."


def _why_verdict(
    scored: ScoredLists, rule: DecisionRule, decisions: Decisions, result: Result
) -> str:
    confidence = f"the confidence is {result.confidence:.2f}"
    if not decisions.answers[0]:
        return "Rejected: the winner has no parse or no meaning."
    if decisions.doubts and decisions.doubts[0] and not result.accepted:
        return f"Rejected: {'; '.join(decisions.doubts[0].values())}."
    if rule.is_out_of_domain(scored, decisions.rows)[0]:
        return "Rejected: so many words are unknown that this is taken to be outside the domain."
    if rule.rejects:
        value = rule.measured(scored.table, decisions)[0]
        measured = f"the {rule.measure} measure is {value:.2f}, against {rule.threshold:.2f}"
        if value < rule.threshold:
            return f"Rejected: {measured}."
        confidence = f"{measured}, and {confidence}"
    if result.confirm:
        return f"Ask the user to confirm: {confidence}."
    needed = f", and {rule.accept_from:.2f} is needed" if rule.accept_from else ""
    return f"{'Accepted' if result.accepted else 'Rejected'}: {confidence}{needed}."


def _finite(values: Floats) -> list[Cell]:
    return [value if np.isfinite(value) else None for value in values.tolist()]
