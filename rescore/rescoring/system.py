"""From a sheet of scores to an answer, a confidence and a verdict for each utterance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rescore.core.columns import PARSE, UNKNOWN, WORDS
from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints, ScoreTable, Weights
from rescore.core.units import Units
from rescore.rescoring.decision import Policy
from rescore.rescoring.minimum_risk import expected_errors
from rescore.rescoring.sheet import Sheet, objects
from rescore.tuning.calibration import logit


class Choices(NamedTuple):
    """`totals` is per row and the rest per group. `signs` are what the confidence is made from.

    `answers` is false where the winner gives no answer.
    """

    totals: Floats
    rows: Ints
    meanings: np.ndarray
    answers: Bools
    signs: Mapping[str, Floats]

    @property
    def offers(self) -> Bools:
        """Where there is something that could be right, if only a runner-up's meaning."""
        return self.answers | self.meanings.astype(bool)


class Verdicts(NamedTuple):
    confidence: Floats
    accepted: Bools
    confirm: Bools


@dataclass(frozen=True)
class System:
    """With only a policy, this is the paper's condition D.

    `minimum_risk` names the units in which expected errors are counted, if they decide.
    `answer_weights` let meanings compete after the hypotheses have. An answer is accepted from a
    confidence of `accept_from`, unless it lies in the band `confirm`. A winner whose strangeness
    is over `strangest` is outside the domain, where the calibrator knows nothing.
    """

    policy: Policy
    minimum_risk: Units | None = None
    answer_weights: Weights | None = None
    unsupported_answers: bool = True
    accept_from: float = 0.0
    confirm: tuple[float, float] | None = None
    strangest: float | None = None

    @property
    def columns(self) -> set[str]:
        """The scores of a hypothesis that the system looks at."""
        thresholded = {PARSE} if self.policy.measure == "parse" and self.policy.rejects else set()
        return {*self.policy.weights, *thresholded, *([UNKNOWN] if self.strangest else [])}

    def choose(self, sheet: Sheet) -> Choices:
        table = sheet.table
        totals = self.policy.totals(table)
        posteriors = self.policy.shares(table, totals)
        units = self.minimum_risk
        merits = -expected_errors(sheet, posteriors, units) if units else totals
        rows = table.best_rows(merits)
        if self.answer_weights is None:
            meanings, answers = _best_meanings(sheet, totals, rows), sheet.answers[rows]
            signs: dict[str, Floats] = {}
        else:
            rows, meanings, signs = self._choose_meanings(sheet, totals, posteriors, rows)
            answers = meanings.astype(bool) & (sheet.positions[rows] >= 0)
        signs |= self.policy.signs(table, posteriors[rows], rows)
        return Choices(totals, rows, meanings, answers, signs)

    def judge(self, table: ScoreTable, choices: Choices) -> Verdicts:
        confidence = self.policy.calibrator(choices.signs) * choices.offers
        confidence[self.is_strange(table, choices.rows)] = 0
        possible = choices.answers
        if self.policy.rejects:
            possible = possible & (self.evidence(table, choices) >= self.policy.threshold)
        low, high = self.confirm or (0.0, 0.0)
        confirm = possible & (low <= confidence) & (confidence < high)
        return Verdicts(confidence, possible & (confidence >= self.accept_from) & ~confirm, confirm)

    def is_strange(self, table: ScoreTable, rows: Ints) -> Bools:
        if self.strangest is None:
            return np.zeros(len(rows), bool)
        return strangeness(table, rows) > self.strangest

    def evidence(self, table: ScoreTable, choices: Choices) -> Floats:
        """What the policy's threshold applies to."""
        if self.policy.measure == "posterior":
            return self.policy.calibrator(choices.signs)
        return self.policy.evidence(table, choices.totals, choices.rows)

    def posteriors(self, table: ScoreTable) -> Floats:
        return self.policy.shares(table, self.policy.totals(table))

    def _choose_meanings(
        self, sheet: Sheet, totals: Floats, posteriors: Floats, best: Ints
    ) -> tuple[Ints, np.ndarray, dict[str, Floats]]:
        """The best meaning that is not empty, with the best hypothesis that has it if any does."""
        pooled = sheet.pooled
        assert pooled is not None and self.answer_weights is not None
        table = pooled.with_support(sheet.table, posteriors)
        merits = table.totals(self.answer_weights)
        said = pooled.rows_of_hypotheses(sheet.table)
        allowed = pooled.meanings.astype(bool)
        if not self.unsupported_answers:
            allowed &= np.bincount(said, np.isfinite(totals), len(allowed)) > 0
        winners = table.best_rows(np.where(allowed, merits, -np.inf))
        support = np.where(said == winners[sheet.table.groups], totals, -np.inf)
        supporters = sheet.table.best_rows(support)
        rows = np.where(np.isfinite(support[supporters]), supporters, best)
        meanings = np.where(allowed[winners], pooled.meanings[winners], objects([frozenset()]))
        signs = {"answer share": logit(table.posteriors(merits)[winners])}
        return (
            rows,
            meanings,
            signs | {f"answer {n}": table.column(n)[winners] for n in table.names},
        )

    def to_state(self) -> State:
        return vars(self) | {"policy": self.policy.to_state()}

    @classmethod
    def from_state(cls, state: State) -> System:
        parts: State = {
            "policy": Policy.from_state(state["policy"]),
            "confirm": state["confirm"] and tuple(state["confirm"]),
        }
        return cls(**state | parts)


def strangeness(table: ScoreTable, rows: Ints) -> Floats:
    """The share of unknown words, with the first forgiven."""
    return (-table.column(UNKNOWN)[rows] - 1) / np.maximum(table.column(WORDS)[rows], 1)


def _best_meanings(sheet: Sheet, totals: Floats, rows: Ints) -> np.ndarray:
    """The winner's meaning or, if it gives no answer, that of the best hypothesis that does."""
    answering = sheet.table.best_rows(np.where(sheet.answers, totals, -np.inf))
    chosen = sheet.candidates[np.where(sheet.answers[rows], rows, answering)]
    return objects(c.meaning for c in chosen)
