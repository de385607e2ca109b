"""The decision rule: which candidate wins, how sure that is, and whether to answer with it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Literal

import numpy as np

from rescore.core.columns import PARSE, WORDS
from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints, ScoreTable, Weights, objects
from rescore.core.units import Units
from rescore.rescoring.directories.rewriting import confidence_ceilings
from rescore.rescoring.evidence import KINDS
from rescore.rescoring.minimum_risk import expected_errors
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.tuning.calibration import Calibrator, logit

SHARE, MEANING_SHARE = "share of list", "share of meaning"
Measure = Literal["parse", "acoustic", "posterior"]


@dataclass(frozen=True)
class DecisionRule:
    """The best combined score of N wins, unless its `measure` is under the threshold.

    That much is Hirschman et al.'s condition D. The other fields make the full system.
    """

    weights: Weights
    n: int | None = None
    measure: Measure = "parse"
    threshold: float = -math.inf
    # A row's posterior is the softmax of the totals times this.
    scale: float = 1.0
    # A whole list may be wrong, so the confidence also looks at the winner's own scores.
    calibrator: Calibrator = field(default_factory=Calibrator)
    # If set, the fewest expected errors in these units decide, not the highest total.
    minimum_risk: Units | None = None
    # If set, meanings compete after the hypotheses have.
    answer_weights: Weights | None = None
    unsupported_answers: bool = True
    # An answer is accepted from this confidence, unless it lies in the band `confirm`.
    accept_from: float = 0.0
    confirm: tuple[float, float] | None = None
    # A winner with a higher `oov_rate` is outside the domain, where the calibrator knows nothing.
    max_oov_rate: float | None = None
    # If true, the confidence looks at all the hypotheses with the answer's meaning, not at one.
    by_meaning: bool = False
    # If set, evidence is checked, and each kind of doubt limits the confidence to this, or to 0.
    trust: Mapping[str, float] | None = None

    def decide(self, scored: ScoredLists) -> Decisions:
        return self.judge(scored, self.choose(scored))

    def choose(self, scored: ScoredLists) -> Decisions:
        """The winners, not yet judged."""
        table = scored.table
        totals = self.totals(table)
        posteriors = table.posteriors(self.scale * totals)
        if self.minimum_risk:
            rows = table.best_rows(-expected_errors(scored, posteriors, self.minimum_risk))
        else:
            rows = table.best_rows(totals)
        if self.answer_weights is None:
            meanings, answers = _best_meanings(scored, totals, rows), scored.answers[rows]
            features: dict[str, Floats] = {}
        else:
            rows, meanings, features = self._choose_meanings(scored, totals, posteriors, rows)
            heard = [candidate.source is not None for candidate in scored.candidates[rows]]
            answers = meanings.astype(bool) & heard
        per_word = scored.columns_with("sums_over_words")
        if self.by_meaning:
            features |= self._meaning_features(scored, totals, posteriors, rows, meanings, per_word)
        else:
            features |= self.confidence_features(table, posteriors[rows], rows, per_word)
        doubts = []
        if self.trust is not None and scored.checks:
            doubts = [
                check(meaning) for check, meaning in zip(scored.checks, meanings, strict=True)
            ]
            features |= {
                f"doubt: {k}": np.array([k in own for own in doubts], float) for k in KINDS
            }
        none = np.zeros(len(rows), bool)
        return Decisions(
            totals=totals,
            posteriors=posteriors,
            rows=rows,
            candidates=scored.candidates[rows],
            meanings=meanings,
            answers=answers,
            features=features,
            confidence=np.zeros(len(rows)),
            accepted=none,
            confirm=none,
            doubts=doubts,
        )

    def judge(self, scored: ScoredLists, decisions: Decisions) -> Decisions:
        """The decisions with their confidence, and whether each is accepted."""
        confidence = self.calibrator(decisions.features) * decisions.offers
        confidence = np.minimum(confidence, confidence_ceilings(scored.groups, decisions.meanings))
        confidence[self.is_out_of_domain(scored, decisions.rows)] = 0
        trust, is_guess = np.ones(len(confidence)), np.zeros(len(confidence), bool)
        for at, doubts in enumerate(decisions.doubts):
            if doubts and self.trust is not None:
                trust[at] = min(self.trust.get(kind, 0.0) for kind in doubts)
                is_guess[at] = "no evidence" in doubts
        confidence = np.minimum(confidence, trust)
        possible = decisions.answers & (trust > 0) & ~is_guess
        if self.rejects:
            possible = possible & (self.measured(scored.table, decisions) >= self.threshold)
        low, high = self.confirm or (0.0, 0.0)
        confirm = possible & (low <= confidence) & (confidence < high)
        accepted = possible & (confidence >= self.accept_from) & ~confirm
        return replace(decisions, confidence=confidence, accepted=accepted, confirm=confirm)

    @property
    def rejects(self) -> bool:
        return self.threshold > -math.inf

    def columns(self, scored: ScoredLists) -> set[str]:
        """The scores of a hypothesis that the rule looks at."""
        used = set(self.weights)
        if self.measure == "parse" and self.rejects:
            used.add(PARSE)
        if self.max_oov_rate:
            used.update(scored.columns_with("counts_unknown_words"))
        return used

    def totals(self, table: ScoreTable) -> Floats:
        """Combined scores; minus infinity past the first N."""
        totals = table.totals(self.weights)
        return totals if self.n is None else np.where(table.ranks < self.n, totals, -np.inf)

    def confidence_features(
        self, table: ScoreTable, posteriors: Floats, rows: Ints, per_word: Collection[str]
    ) -> dict[str, Floats]:
        """What the calibrator is given of the chosen rows, whose posteriors these are."""
        scores = dict(zip(table.names, table.values[rows].T, strict=True))
        words = scores[WORDS]
        features = {SHARE: logit(posteriors), "log length": np.log1p(words)}
        for name in self.weights:
            if name in per_word or f"{name} per word" in self.calibrator.weights:
                features[f"{name} per word"] = scores[name] / (words + 1)
        return features | {name: scores[name] for name in self.weights}

    def _meaning_features(
        self,
        scored: ScoredLists,
        totals: Floats,
        posteriors: Floats,
        rows: Ints,
        meanings: np.ndarray,
        per_word: Collection[str],
    ) -> dict[str, Floats]:
        """The best scores among a meaning's hypotheses, so that one more can only raise them."""
        table = scored.table
        agrees = (scored.row_meanings == meanings[table.groups]) & np.isfinite(totals)
        share = np.add.reduceat(posteriors * agrees, table.starts)
        agrees[rows[~np.logical_or.reduceat(agrees, table.starts)]] = True
        words = table.column(WORDS)
        columns = {name: table.column(name) for name in self.weights if name != WORDS}
        columns |= {
            f"{name} per word": columns[name] / (words + 1) for name in per_word if name in columns
        }
        values = np.where(agrees[:, None], np.column_stack(list(columns.values())), -np.inf)
        best = np.maximum.reduceat(values, table.starts).T
        features = {f"best {name}": column for name, column in zip(columns, best, strict=True)}
        return features | {MEANING_SHARE: logit(share), "log length": np.log1p(words[table.starts])}

    def measured(self, table: ScoreTable, decisions: Decisions) -> Floats:
        """What the threshold applies to."""
        if self.measure == "posterior":
            return self.calibrator(decisions.features)
        return score_measure(self.measure, table, decisions.totals, decisions.rows)

    def is_out_of_domain(self, scored: ScoredLists, rows: Ints) -> Bools:
        if self.max_oov_rate is None:
            return np.zeros(len(rows), bool)
        return oov_rate(scored, rows) > self.max_oov_rate

    def _choose_meanings(
        self, scored: ScoredLists, totals: Floats, posteriors: Floats, best: Ints
    ) -> tuple[Ints, np.ndarray, dict[str, Floats]]:
        """The best meaning that is not empty, with the best hypothesis that has it if any does."""
        rivals, hypotheses = scored.meanings, scored.table
        assert rivals is not None and self.answer_weights is not None
        table = rivals.with_support(hypotheses, posteriors)
        merits = table.totals(self.answer_weights)
        said = rivals.rows_of_hypotheses(hypotheses)
        allowed = rivals.meanings.astype(bool)
        if not self.unsupported_answers:
            allowed &= np.bincount(said, np.isfinite(totals), len(allowed)) > 0
        winners = table.best_rows(np.where(allowed, merits, -np.inf))
        support = np.where(said == winners[hypotheses.groups], totals, -np.inf)
        supporters = hypotheses.best_rows(support)
        rows = np.where(np.isfinite(support[supporters]), supporters, best)
        meanings = np.where(allowed[winners], rivals.meanings[winners], objects([frozenset()]))
        features = {"answer share": logit(table.posteriors(merits)[winners])}
        features |= {f"answer {name}": table.column(name)[winners] for name in table.names}
        return rows, meanings, features

    def to_state(self) -> State:
        return asdict(self)

    @classmethod
    def from_state(cls, state: State) -> DecisionRule:
        confirm = state.get("confirm") and tuple(state["confirm"])
        restored: State = {"calibrator": Calibrator(**state["calibrator"]), "confirm": confirm}
        return cls(**state | restored)


def score_measure(measure: Measure, table: ScoreTable, totals: Floats, rows: Ints) -> Floats:
    """The paper's measures: the parse score, or the acoustic distance from the best in reach."""
    if measure == "parse":
        return table.column(PARSE)[rows]
    acoustic = table.column(acoustic_column(table))
    in_reach = np.where(np.isfinite(totals), acoustic, -np.inf)
    return acoustic[rows] - np.maximum.reduceat(in_reach, table.starts)


def acoustic_column(table: ScoreTable) -> str:
    """The recogniser's main score: `acoustic` if there is one, else its first."""
    return "acoustic" if "acoustic" in table.names else table.names[0]


def usable_measures(table: ScoreTable) -> list[Measure]:
    """The first is the default, and wins a tie: the paper's own, if there is a grammar."""
    return ["parse", "posterior", "acoustic"] if PARSE in table.names else ["posterior", "acoustic"]


def oov_rate(scored: ScoredLists, rows: Ints) -> Floats:
    """(unknown words - 1) / words. One unknown word is common even in speech of the domain."""
    unknown = -scored.table.column(scored.columns_with("counts_unknown_words")[0])[rows]
    for at, candidate in enumerate(scored.candidates[rows]):
        if candidate.parse and candidate.parse.wildcards:  # an open value may be any words
            unknown[at] = max(unknown[at] - sum(b - a for a, b in candidate.parse.wildcards), 0)
    return (unknown - 1) / np.maximum(scored.table.column(WORDS)[rows], 1)


def _best_meanings(scored: ScoredLists, totals: Floats, rows: Ints) -> np.ndarray:
    """The winner's meaning or, if it gives no answer, that of the best hypothesis that does."""
    answering = scored.table.best_rows(np.where(scored.answers, totals, -np.inf))
    chosen = scored.candidates[np.where(scored.answers[rows], rows, answering)]
    return objects(candidate.meaning for candidate in chosen)
