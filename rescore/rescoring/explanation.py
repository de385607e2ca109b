"""The verdict on one utterance, why it was reached, and the rivals that mattered."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.candidate import Candidate, Edit, Group
from rescore.core.nbest import NBestList
from rescore.core.table import Floats, ScoreTable, Weights
from rescore.core.tree import Tree
from rescore.core.units import join_words
from rescore.evaluation.figures import Cell, Figures
from rescore.rescoring.answering import results
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.directories.rewriting import confidence_ceilings
from rescore.rescoring.hallucinations import find_loop
from rescore.rescoring.minimum_risk import expected_errors
from rescore.rescoring.rescorer import Rescorer
from rescore.rescoring.result import Result
from rescore.rescoring.scored_lists import Decisions, ScoredLists

# Unless all are asked for: so many hypotheses, meanings, and scores of the meanings.
HYPOTHESES_SHOWN, MEANINGS_SHOWN, MEANING_SCORES_SHOWN = 4, 3, 5
REASONS_SHOWN, WORDS_QUOTED = 3, 12
NO_ANSWER = "(no answer)"


@dataclass(frozen=True)
class Explanation:
    """`verdict` is a sentence, `edits` have a line each, and `reasons` say what decided."""

    result: Result
    verdict: str
    edits: Sequence[str] = ()
    reasons: Sequence[str] = ()
    tables: Sequence[Figures] = ()
    tree: Tree | None = None


def explain(rescorer: Rescorer, nbest: NBestList, shows_all: bool = False) -> Explanation:
    """Unless it `shows_all`, it shows the winner, the first hypothesis and the best rivals."""
    rule, scored = rescorer.rule, rescorer.scorer([nbest])
    decisions = rescorer.decide(scored)
    (result,) = results(scored, decisions, rescorer.scorer.normaliser)
    if not nbest.hyps:
        return Explanation(result, "Rejected: the list is empty, so there is no answer.")
    labels = [_label(candidate) for candidate in scored.candidates]
    rows = _rivals(decisions, None if shows_all else HYPOTHESES_SHOWN)
    tables = [_hypotheses(scored, rule, decisions, rows, labels)]
    tables.append(_weighted("Weighted scores", scored.table, rule.weights, rows, labels, shows_all))
    reasons = [*_why_hypothesis(scored, rule, decisions, labels), *_why_barred(scored.groups[0])]
    if scored.meanings and rule.answer_weights:
        table = scored.meanings.with_support(scored.table, decisions.posteriors)
        names = [" ".join(sorted(meaning)) or NO_ANSWER for meaning in scored.meanings.meanings]
        answer = names.index(" ".join(result.meaning) or NO_ANSWER)
        tables += _meanings(table, rule.answer_weights, names, answer, shows_all)
        if result.meaning:
            reasons += _why_meaning(table, rule.answer_weights, names, answer)
    parse = scored.candidates[decisions.rows[0]].parse
    return Explanation(
        result,
        _verdict(scored, rule, decisions, rescorer.scorer.objective != "wer"),
        edits=[describe_edit(edit) for edit in result.edits],
        reasons=[*_why_doubted(scored, decisions), *reasons],
        tables=tables,
        tree=parse and parse.tree,
    )


def describe_edit(edit: Edit) -> str:
    """The change in words, with its evidence.

    >>> describe_edit(Edit(0, 1, ("tie",), ("thai",), evidence="2 other hypotheses have it"))
    '"tie" becomes "thai": 2 other hypotheses have it'
    """
    old, new = _quoted(edit.old), _quoted(edit.new)
    change = f"{old} becomes {new}" if edit.old else f"{new} is added"
    change = change if edit.new else f"{old} is dropped"
    return f"{change}: {edit.evidence}" if edit.evidence else change


def _verdict(scored: ScoredLists, rule: DecisionRule, decisions: Decisions, rejects: bool) -> str:
    confidence = f"the confidence is {decisions.confidence[0]:.2f}"
    doubts = "; ".join(decisions.doubts[0].values()) if decisions.doubts else ""
    if not rejects:
        return f"Accepted: {confidence} that every word is right."
    if not decisions.answers[0]:
        return "Rejected: the best hypothesis has no parse or no meaning."
    if decisions.confirm[0]:
        return f"Ask the user to confirm: {confidence}."
    needed = f", and {rule.accept_from:.2f} is needed" if rule.accept_from else ""
    if doubts and not decisions.accepted[0]:
        return f"Rejected: {doubts}; {confidence}{needed}."
    if rule.is_out_of_domain(scored, decisions.rows)[0]:
        return "Rejected: so many words are unknown that this is taken to be outside the domain."
    if rule.rejects:
        value = rule.measured(scored.table, decisions)[0]
        measured = f"the {rule.measure} measure is {value:.2f}, against {rule.threshold:.2f}"
        if value < rule.threshold:
            return f"Rejected: {measured}."
        confidence = f"{measured}, and {confidence}"
    return f"{'Accepted' if decisions.accepted[0] else 'Rejected'}: {confidence}{needed}."


def _why_doubted(scored: ScoredLists, decisions: Decisions) -> Iterator[str]:
    """The verdict itself has the doubts about an answer that is rejected."""
    is_given = decisions.accepted[0] or decisions.confirm[0]
    if decisions.doubts and decisions.doubts[0] and is_given:
        yield f"The confidence is lowered because {'; '.join(decisions.doubts[0].values())}."
    (ceiling,) = confidence_ceilings(scored.groups, decisions.meanings)
    if ceiling < 1 and np.isclose(ceiling, decisions.confidence[0]):
        yield f"The confidence is held to {ceiling:.2f}, the chance that this entry was said."


def _why_hypothesis(
    scored: ScoredLists, rule: DecisionRule, decisions: Decisions, labels: Sequence[str]
) -> Iterator[str]:
    winner, chosen = int(decisions.rows[0]), int(rule.choose(scored).rows[0])
    order = [row for row in _by_total(decisions.totals) if decisions.totals[row] > -np.inf]
    if len(order) == 1:
        yield f"{labels[winner]} is the only hypothesis that competes."
        return
    # The recogniser's own choice is the rival that a reader asks about.
    rival = 0 if order[0] != 0 else order[1]
    yield _lead(scored.table, rule.weights, order[0], rival, labels)
    if chosen != order[0]:
        why = "the fewest expected errors" if rule.minimum_risk else "the winning meaning"
        yield f"{labels[chosen]} is chosen all the same, because it has {why}."
    if winner != chosen:
        saved = f"it is expected to have {decisions.candidates[0].gain:.1f} fewer errors"
        yield f"A proposer puts {labels[winner]} in place of {labels[chosen]}, because {saved}."


def _why_barred(group: Group) -> Iterator[str]:
    for candidate in group.barred:
        words = candidate.words
        why = f"its {len(words)} words are far more than the others have"
        if loop := find_loop(words):
            unit, rounds = words[loop.start : loop.start + loop.unit], loop.end - loop.start
            why = f"it repeats {_quoted(unit)} {rounds // loop.unit} times"
        yield f"{_label(candidate)} is taken for a hallucination and does not compete: {why}."


def _why_meaning(
    table: ScoreTable, weights: Weights, names: Sequence[str], winner: int
) -> Iterator[str]:
    totals = table.totals(weights)
    rival = next(row for row in _by_total(totals) if row != winner)
    labels = [name if name == NO_ANSWER else repr(name) for name in names]
    yield _lead(table, weights, winner, rival, labels)
    if not table.column("heard")[winner]:
        is_guess = names[rival] == NO_ANSWER and totals.argmax() != winner
        source = "only the best guess" if is_guess else "pooled from the whole list"
        yield f"No single hypothesis has this meaning; it is {source}."


def _lead(table: ScoreTable, weights: Weights, one: int, other: int, labels: Sequence[str]) -> str:
    parts = (table.values[one] - table.values[other]) * table.vector(weights)
    if not parts.any():
        return f"{labels[one]} ties with {labels[other]}, and the earlier wins."
    sign, verb = (1, "leads") if parts.sum() >= 0 else (-1, "trails")
    largest = [at for at in _by_total(sign * parts)[:REASONS_SHOWN] if sign * parts[at] > 0]
    causes = ", ".join(f"{table.names[at]} {parts[at]:+.2f}" for at in largest)
    return f"{labels[one]} {verb} {labels[other]} by {abs(parts.sum()):.2f}, mostly from {causes}."


def _rivals(decisions: Decisions, most: int | None) -> list[int]:
    """The winner, then the others by their totals. The recogniser's first is always among them."""
    winner, order = int(decisions.rows[0]), _by_total(decisions.totals)
    kept = list(dict.fromkeys([winner, 0, *order]))[:most]
    return [winner, *(row for row in order if row in kept and row != winner)]


def _hypotheses(
    scored: ScoredLists,
    rule: DecisionRule,
    decisions: Decisions,
    rows: Sequence[int],
    labels: Sequence[str],
) -> Figures:
    candidates, hyps = scored.candidates[rows], scored.groups[0].request.hyps
    columns: dict[str, Sequence[Cell]] = {
        "": [f"{labels[row]} *" if row == decisions.rows[0] else labels[row] for row in rows],
        "Hypothesis": [join_words(candidate.words) for candidate in candidates],
        "From": [
            " ".join(dict.fromkeys(hyps[at].system or "" for at in c.twins or [c.source]))
            for c in candidates
        ],
        "Meaning": [" ".join(sorted(candidate.meaning)) for candidate in candidates],
        "Total": _finite(decisions.totals[rows]),
        "Posterior": decisions.posteriors[rows].tolist(),
    }
    for name in ("From", "Meaning"):
        if not any(columns[name]):
            del columns[name]
    if rule.minimum_risk:
        expected = expected_errors(scored, decisions.posteriors, rule.minimum_risk)
        columns["Expected errors"] = _finite(expected[rows])
    note = "* is the one chosen. Numbers are places in the input; equal strings are merged."
    if left_out := len(labels) - len(rows):
        note += f" --all shows the other {left_out}."
    return Figures("Hypotheses", list(columns), list(zip(*columns.values(), strict=True)), note, 2)


def _meanings(
    table: ScoreTable, weights: Weights, names: Sequence[str], winner: int, shows_all: bool
) -> list[Figures]:
    totals = table.totals(weights)
    order = list(dict.fromkeys([winner, *_by_total(totals)]))
    rows = order if shows_all else order[:MEANINGS_SHOWN]
    labels = [f"m{order.index(row) + 1}" for row in range(len(order))]
    chances, support = table.posteriors(totals), table.column("support")
    cells = [(labels[r] + " *" * (r == winner), names[r], chances[r], support[r]) for r in rows]
    note = "Support is the posterior of the hypotheses that have the meaning."
    title = "Weighted scores of the meanings"
    return [
        Figures("Competing meanings", ["", "Meaning", "Probability", "Support"], cells, note, 2),
        _weighted(title, table, weights, rows, labels, shows_all, MEANING_SCORES_SHOWN),
    ]


def _weighted(
    title: str,
    table: ScoreTable,
    weights: Weights,
    rows: Sequence[int],
    labels: Sequence[str],
    shows_all: bool,
    most: int | None = None,
) -> Figures:
    """Each score times its weight, with those that differ most among the rows first.

    Unless it `shows_all`, it has only how each rival differs from the first row, for `most` scores.
    """
    parts = {name: w * table.column(name)[rows] + 0.0 for name, w in weights.items() if w}
    names, totals = (
        sorted(parts, key=lambda name: -np.ptp(parts[name])),
        table.totals(weights)[rows],
    )
    shown = names if shows_all else names[:most]
    lines: list[tuple[str, Cell, Floats]] = [(n, f"{weights[n]:.4g}", parts[n]) for n in shown]
    if rest := names[len(shown) :]:
        lines.append((f"{len(rest)} others", None, np.sum([parts[name] for name in rest], axis=0)))
    lines.append(("total", None, totals))
    if shows_all or len(rows) == 1:
        cells = [[name, weight, *values.tolist()] for name, weight, values in lines]
        return Figures(title, ["Score", "Weight", *(labels[r] for r in rows)], cells, decimals=2)
    cells = [
        [name, weight, *(f"{value - values[0]:+z.2f}" for value in values[1:])]
        for name, weight, values in lines
    ]
    columns = ["Score", "Weight", *(labels[row] for row in rows[1:])]
    return Figures(f"{title}, less those of {labels[rows[0]]}", columns, cells)


def _label(candidate: Candidate) -> str:
    """A candidate that was joined from several hypotheses has a plus."""
    return f"#{(candidate.source or 0) + 1}{'+' * bool(candidate.edits)}"


def _quoted(words: Sequence[str]) -> str:
    rest = len(words) - WORDS_QUOTED
    return f'"{join_words(words[:WORDS_QUOTED])}"' + (f" and {rest} more words" if rest > 0 else "")


def _by_total(totals: Floats) -> list[int]:
    return list(np.argsort(-totals, kind="stable").tolist())


def _finite(values: Floats) -> list[Cell]:
    return [value if np.isfinite(value) else None for value in values.tolist()]
