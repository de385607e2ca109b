"""What each list may answer, with all that is known of an answer before the weights are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rescore.core.table import Bools, Floats, Ints, ScoreTable, objects
from rescore.rescoring.decision import MEANING_SHARE, SHARE, DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.meanings.table import MeaningTable
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.tuning.calibration import Calibrator

# The columns of a meaning, and the confidence features, that change with the weights.
SUPPORT_COLUMNS = ("support", "log_support", "shape_support")
MOVING_FEATURES = (SHARE, MEANING_SHARE, "answer share", *(f"answer {c}" for c in SUPPORT_COLUMNS))
# A meaning that no hypothesis has gains little from other weights, and checking its evidence is
# slow. If it has less than this share of the best meaning's probability, it counts as refused.
LEAST_ODDS = 0.01
_CERTAIN = Calibrator(bias=40.0)


@dataclass(frozen=True)
class Answers:
    """An entry for each answer: a meaning, or else a hypothesis. `offsets` group them by list.

    `said` gives each hypothesis's answer, and `kin` each answer's first of the same shape, as
    places in their list. `merits` and `log_odds` are the parts of an answer's total and of its
    confidence that no weight of a hypothesis changes. The confidence is held under `ceilings`, and
    an answer that is not `possible` is never given.
    """

    offsets: Ints
    said: Ints
    kin: Ints
    merits: Floats
    allowed: Bools
    right: Bools
    log_odds: Floats
    ceilings: Floats
    possible: Bools

    @classmethod
    def of_hypotheses(cls, lists: LabelledLists, rule: DecisionRule) -> Answers:
        """For a rule that judges the winning hypothesis alone. It needs only the numbers."""
        table, answers = lists.table, lists.scored.answers
        rows = np.arange(len(answers))
        features = rule.confidence_features(table, np.ones(len(rows)), rows, ())
        return cls(
            offsets=table.offsets,
            said=table.ranks,
            kin=table.ranks,
            merits=np.zeros(len(rows)),
            allowed=answers,
            right=lists.correct,
            log_odds=_fixed_log_odds(rule.calibrator, features),
            ceilings=np.ones(len(rows)),
            possible=answers,
        )

    @classmethod
    def of_meanings(cls, lists: LabelledLists, rule: DecisionRule) -> Answers:
        """The rule itself judges each meaning that could win, as if it had won.

        One that no hypothesis has is judged beside the best hypothesis under the tuned weights.
        """
        scored, weights = lists.scored, rule.answer_weights or {}
        rivals = scored.meanings if weights and scored.meanings else _heard_meanings(scored)
        table, allowed = rivals.table, rivals.meanings.astype(bool)
        could_win = np.bincount(rivals.rows_of_hypotheses(lists.table), minlength=len(allowed)) > 0
        if weights and rule.unsupported_answers:
            supported = rivals.with_support(lists.table, rule.choose(scored).posteriors)
            odds = table.posteriors(np.where(allowed, supported.totals(weights), -1e9))
            could_win |= odds >= LEAST_ODDS * np.maximum.reduceat(odds, table.starts)[table.groups]
        could_win &= allowed
        before: Ints = np.cumsum(could_win) - could_win
        turns = np.where(could_win, before - before[table.starts][table.groups], -1)
        log_odds, ceilings = np.zeros((2, len(allowed)))
        possible = np.zeros(len(allowed), bool)
        # This rule is sure of every answer and has no threshold, so only doubts hold it back.
        certain = DecisionRule(rule.weights, calibrator=_CERTAIN, trust=rule.trust)
        for turn in range(turns.max() + 1):
            chosen = turns == turn
            part, decisions = _with_winners(replace(scored, meanings=rivals), rule, chosen)
            log_odds[chosen] = _fixed_log_odds(rule.calibrator, dict(decisions.features))
            judged = certain.judge(part, decisions)
            ceilings[chosen], possible[chosen] = judged.confidence, judged.accepted
        return cls(
            offsets=table.offsets,
            said=rivals.said,
            kin=rivals.kin,
            merits=table.totals({n: w for n, w in weights.items() if n not in SUPPORT_COLUMNS}),
            allowed=allowed,
            right=allowed & (rivals.meanings == lists.meanings[table.groups]),
            log_odds=log_odds,
            ceilings=ceilings,
            possible=possible,
        )


def _fixed_log_odds(calibrator: Calibrator, features: dict[str, Floats]) -> Floats:
    """The features that are lacking are those of edits, and no edit is made."""
    weights = {n: w for n, w in calibrator.weights.items() if n not in MOVING_FEATURES}
    unedited = dict.fromkeys(weights, np.zeros(len(next(iter(features.values())))))
    return replace(calibrator, weights=weights).log_odds(unedited | features)


def _heard_meanings(scored: ScoredLists) -> MeaningTable:
    """The distinct meanings of each list's hypotheses, with no scores."""
    places, said = [], []
    for group in scored.groups:
        own: dict[frozenset[str], int] = {}
        said += [own.setdefault(candidate.meaning, len(own)) for candidate in group.candidates]
        places.append(own)
    table = ScoreTable.from_columns(scored.table.ids, [len(own) for own in places], {})
    meanings = objects(meaning for own in places for meaning in own)
    return MeaningTable(table, meanings, table.ranks, np.array(said))


def _with_winners(
    scored: ScoredLists, rule: DecisionRule, chosen: Bools
) -> tuple[ScoredLists, Decisions]:
    """The lists that have a chosen meaning, and the rule's decisions when it is made to win."""
    assert scored.meanings is not None
    table = scored.meanings.table
    values = np.column_stack((table.values, chosen.astype(np.float64)))
    marked = replace(table, names=(*table.names, " chosen"), values=values)
    scored = replace(scored, meanings=replace(scored.meanings, table=marked))
    part = scored.keep_groups(np.logical_or.reduceat(chosen, table.starts))
    forced = replace(rule, answer_weights={" chosen": 1.0}, unsupported_answers=True)
    return part, forced.choose(part)
