"""A decision rule and its lists, reduced to numbers, so that it decides again in a millisecond."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints
from rescore.core.units import split_units
from rescore.experiment.sweep import kernels
from rescore.experiment.sweep.answers import MOVING_FEATURES, SUPPORT_COLUMNS, Answers
from rescore.rescoring.decision import MEANING_SHARE, SHARE, DecisionRule, score_measure
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.meanings.table import LEAST_SUPPORT
from rescore.rescoring.minimum_risk import LEAST_POSTERIOR, LIKELIEST
from rescore.tuning.calibration import logistic, logit

# The threshold of the full system: the confidence from which it accepts an answer.
CONFIDENCE = "confidence"
# For each list, so many distances between its hypotheses are kept. It must be a power of two.
KNOWN_DISTANCES = 512


class Replayed(NamedTuple):
    """For each list: the chosen row, whether its answer is right, and what a threshold is held to.

    The answer is given if it is `possible` and its `evidence` reaches the threshold.
    """

    rows: Ints
    right: Bools
    possible: Bools
    evidence: Floats


@dataclass(frozen=True)
class Replay:
    """Decides as `rule.decide` does, for any totals and N. Proposers have no part in it.

    `in_domain` has an entry for each row. `tokens` are the rows' words as numbers, from each of
    the `token_offsets`, if the rule takes the fewest expected errors.
    """

    lists: LabelledLists
    rule: DecisionRule
    answers: Answers
    in_domain: Bools
    tokens: Ints
    token_offsets: Ints

    @classmethod
    def of(cls, lists: LabelledLists, rule: DecisionRule) -> Replay:
        scored, numbers = lists.scored, dict[str, int]()
        rule, units = replace(rule, n=None), rule.minimum_risk
        words = [split_units(c.words, units) for c in scored.candidates] if units else []
        tokens = [numbers.setdefault(word, len(numbers)) for own in words for word in own]
        return cls(
            lists,
            rule,
            (Answers.of_meanings if rule.by_meaning else Answers.of_hypotheses)(lists, rule),
            ~rule.is_out_of_domain(scored, np.arange(len(scored.answers))),
            np.array(tokens, np.int64),
            np.cumsum([0, *map(len, words)]),
        )

    def decide(self, totals: Floats, n: int, measure: str) -> Replayed:
        """The caller applies a threshold on `measure`, in place of the rule's of that kind."""
        rule, answers, n = self.rule, self.answers, min(n, len(totals))
        has_own = rule.rejects and measure == CONFIDENCE
        measures = {measure, rule.measure} if has_own else {measure}
        is_judged = rule.accept_from or rule.confirm or measures & {CONFIDENCE, "posterior"}
        if self.lists.objective == "wer" or not (is_judged or rule.by_meaning):
            rows = winners = self._best_rows(totals, n)
            posterior = np.ones(len(rows))
        else:
            rows, winners, posterior = self._best_answers(totals, n)
        confidence = np.minimum(posterior, answers.ceilings[winners]) * self.in_domain[rows]

        def measured(name: str) -> Floats:
            if name in (CONFIDENCE, "posterior"):
                return confidence if name == CONFIDENCE else posterior
            table = self.lists.table
            if name == "parse":
                return score_measure("parse", table, totals, rows)
            return score_measure("acoustic", table, np.where(table.ranks < n, 0, -np.inf), rows)

        possible = answers.possible[winners]
        if measure != CONFIDENCE:
            possible &= confidence >= rule.accept_from
        if has_own:
            possible &= measured(rule.measure) >= rule.threshold
        if rule.confirm:
            possible &= (confidence < rule.confirm[0]) | (confidence >= rule.confirm[1])
        return Replayed(rows, answers.right[winners], possible, measured(measure))

    def _best_rows(self, totals: Floats, n: int) -> Ints:
        offsets, rows = self.lists.table.offsets, np.empty(len(self.lists), np.int64)
        if self.rule.minimum_risk:
            words, limits = (self.tokens, self.token_offsets), (LIKELIEST, LEAST_POSTERIOR)
            kernels.least_risk_rows(
                offsets, totals, n, self.rule.scale, *words, *limits, self._known, rows
            )
        else:
            kernels.best_rows(offsets, totals, n, rows)
        return rows

    def _best_answers(self, totals: Floats, n: int) -> tuple[Ints, Ints, Floats]:
        """The rows, the answers, and the calibrator's probability that those are right."""
        rule, answers, count = self.rule, self.answers, len(self.lists)
        rows, winners = np.empty((2, count), np.int64)
        support, of_shape, share = shares = np.zeros((3, count))
        weights = [rule.answer_weights[c] for c in SUPPORT_COLUMNS] if rule.answer_weights else []
        kernels.best_answers(
            self.lists.table.offsets,
            totals,
            n,
            float(rule.scale),
            answers.offsets,
            answers.said,
            answers.kin,
            answers.merits,
            answers.allowed,
            np.array(weights, np.float64),
            LEAST_SUPPORT,
            not rule.unsupported_answers,
            rows,
            winners,
            shares,
        )
        features = {MEANING_SHARE if rule.by_meaning else SHARE: logit(support)}
        if weights:
            features["answer share"], features["answer support"] = logit(share), support
            features["answer log_support"] = np.log(support + LEAST_SUPPORT)
            features["answer shape_support"] = np.log(of_shape + LEAST_SUPPORT)
        moving = {name: w for name, w in rule.calibrator.weights.items() if name in MOVING_FEATURES}
        log_odds = replace(rule.calibrator, weights=moving, bias=0.0).log_odds(features)
        return rows, winners, logistic(answers.log_odds[winners] + log_odds)

    @cached_property
    def _known(self) -> np.ndarray:
        return np.zeros((len(self.lists), KNOWN_DISTANCES, 2), np.int32)

    def to_state(self) -> State:
        parts = {"lists": self.lists.to_state(), "rule": self.rule.to_state()}
        arrays = {name: getattr(self, name) for name in ("in_domain", "tokens", "token_offsets")}
        return {"objective": self.lists.objective, "answers": vars(self.answers)} | parts | arrays

    @classmethod
    def from_state(cls, state: State) -> Replay:
        return cls(
            LabelledLists.from_state(state["lists"], state["objective"]),
            DecisionRule.from_state(state["rule"]),
            Answers(**state["answers"]),
            state["in_domain"],
            state["tokens"],
            state["token_offsets"],
        )


@dataclass(frozen=True)
class SweptSystem:
    """A system as a sweep sees it: the full one, or condition D.

    Where the evidence for a meaning comes from a whole list, cutting the table short is not enough.
    Then `by_length` has the lists cut and scored again, and an N between two lengths takes its
    evidence from the longer. `wer_after_edits` is that of the rule's winners once proposers have
    edited them, if they edit any.
    """

    rule: DecisionRule
    whole: Replay
    is_full: bool = False
    by_length: Mapping[int, Replay] = field(default_factory=dict)
    wer_after_edits: float | None = None

    @classmethod
    def of_paper(cls, lists: LabelledLists, rule: DecisionRule) -> SweptSystem:
        return cls(rule, Replay.of(lists, rule))

    @property
    def longest(self) -> int:
        return int(self.whole.lists.table.sizes.max())

    @property
    def measure(self) -> str:
        """What its own threshold is on."""
        return CONFIDENCE if self.is_full else self.rule.measure

    def replay(self, n: int) -> Replay:
        enough = [length for length in self.by_length if length >= n]
        return self.by_length[min(enough)] if enough else self.whole

    def to_state(self) -> State:
        return {
            "rule": self.rule.to_state(),
            "whole": self.whole.to_state(),
            "is_full": self.is_full,
            "by_length": {str(n): replay.to_state() for n, replay in self.by_length.items()},
            "wer_after_edits": self.wer_after_edits,
        }

    @classmethod
    def from_state(cls, state: State) -> SweptSystem:
        return cls(
            DecisionRule.from_state(state["rule"]),
            Replay.from_state(state["whole"]),
            state["is_full"],
            {int(n): Replay.from_state(own) for n, own in state["by_length"].items()},
            state["wer_after_edits"],
        )
