"""How much each score really counts. A weight alone says little, since scores differ in scale."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rescore.core.table import Floats, ScoreTable, Weights
from rescore.evaluation.figures import Figures
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.descriptions import describe_meaning_score, describe_score
from rescore.rescoring.scored_lists import ScoredLists

# A score is compared among so many of a list's best candidates; the hopeless would swamp them.
CONTENDERS = 3


class Influence(NamedTuple):
    """`share` of all the influence, and the lists whose winner it `decides`, are percentages."""

    name: str
    share: float
    decides: float
    weight: float
    description: str


def of_hypotheses(scored: ScoredLists, rule: DecisionRule) -> list[Influence]:
    table, totals = scored.table, rule.totals(scored.table)
    return _influences(table, rule.weights, totals, lambda name: describe_score(name, scored))


def of_meanings(scored: ScoredLists, rule: DecisionRule) -> list[Influence]:
    if not (scored.meanings and rule.answer_weights):
        return []
    posteriors = scored.table.posteriors(rule.scale * rule.totals(scored.table))
    table = scored.meanings.with_support(scored.table, posteriors)
    totals = table.totals(rule.answer_weights)
    return _influences(table, rule.answer_weights, totals, describe_meaning_score)


def influence_table(what: str, influences: Sequence[Influence]) -> Figures:
    rows = [
        (own.name, own.share, own.decides, "+" if own.weight > 0 else "-", own.description)
        for own in influences
    ]
    note = (
        f"Influence is a score's percentage of the weighted differences among the {CONTENDERS} "
        f"best {what} of a list. Decides is the percentage of lists in which another would win "
        "without it. The sign says whether more of it helps; where scores overlap, one may offset "
        "another."
    )
    columns = ["Score", "Influence", "Decides", "Sign", "What it is"]
    return Figures(f"Influence of each score on the {what}", columns, rows, note)


def _influences(
    table: ScoreTable, weights: Weights, totals: Floats, describe: Callable[[str], str]
) -> list[Influence]:
    """The most influential first. Scores that never differ within a list are left out."""
    winners, order = table.best_rows(totals), np.lexsort((-totals, table.groups))
    rivals = order[(table.ranks < CONTENDERS) & np.isfinite(totals[order])]
    gaps = np.abs(table.values[rivals] - table.values[winners[table.groups[rivals]]]).sum(axis=0)
    gaps *= np.abs(table.vector(weights))
    found = []
    for name, gap in zip(table.names, gaps.tolist(), strict=True):
        if gap > 1e-9:
            without = table.totals({**weights, name: 0.0}) + np.where(np.isinf(totals), totals, 0)
            decides = 100 * float(np.mean(table.best_rows(without) != winners))
            share = float(100 * gap / gaps.sum())
            found.append(Influence(name, share, decides, weights[name], describe(name)))
    return sorted(found, key=lambda own: -own.share)
