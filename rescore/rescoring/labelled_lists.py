"""Scored N-best lists with their references, for tuning and for measuring."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints, ScoreTable, objects
from rescore.core.units import Units, split_units
from rescore.core.utterance import Utterance
from rescore.evaluation.outcomes import Objective, Outcomes, score
from rescore.evaluation.wer import word_errors
from rescore.rescoring.scored_lists import Decisions, ScoredLists

# What the right meaning is worth, in word errors, to those who learn from both.
RIGHT_MEANING = 5.0


@dataclass(frozen=True)
class LabelledLists:
    """Scored N-best lists with their references.

    `correct` and `word_errors` have an entry for each row; `reference_words`, `utterances` and
    `folds` for each list. Errors are counted in `units`. An utterance without a list has one empty
    candidate, so it counts as deletions and no answer.
    """

    scored: ScoredLists
    objective: Objective
    correct: Bools
    word_errors: Ints
    reference_words: Ints
    utterances: Sequence[Utterance]
    folds: Ints
    units: Units = "words"

    @classmethod
    def compare(
        cls,
        scored: ScoredLists,
        utterances: Sequence[Utterance],
        objective: Objective,
        units: Units,
        folds: Ints | None = None,
    ) -> LabelledLists:
        references = [split_units(utterance.words, units) for utterance in utterances]
        errors = np.concatenate(
            [
                word_errors(reference, (split_units(c.words, units) for c in group.candidates))
                for reference, group in zip(references, scored.groups, strict=True)
            ]
        )
        correct = errors == 0
        if objective == "meaning":
            correct = scored.answers & (
                scored.row_meanings == _meanings(utterances)[scored.table.groups]
            )
        lengths = np.array([len(reference) for reference in references])
        folds = np.zeros(len(scored), np.int64) if folds is None else folds
        return cls(scored, objective, correct, errors, lengths, utterances, folds, units)

    def __len__(self) -> int:
        return len(self.scored)

    @property
    def table(self) -> ScoreTable:
        return self.scored.table

    @cached_property
    def meanings(self) -> np.ndarray:
        """The reference meaning of each list."""
        return _meanings(self.utterances)

    @property
    def has_folds(self) -> bool:
        return len(np.unique(self.folds)) > 1

    def gains(self, wrong_cost: float = 1.0) -> Floats:
        """What choosing each row earns: minus its word errors, or 1, 0 or minus the cost."""
        if self.objective == "wer":
            return -self.word_errors.astype(np.float64)
        answers = self.scored.answers
        correct, incorrect = answers & self.correct, answers & ~self.correct
        return np.asarray(score(correct, incorrect, wrong_cost=wrong_cost))

    def training_scores(self) -> Floats:
        """What scorers and posteriors learn from: few word errors, and above all the right meaning.

        Gains would teach them to prefer any jumble that gives no answer to a near miss.
        """
        return RIGHT_MEANING * self.correct * (self.objective == "meaning") - self.word_errors

    def outcomes(self, decisions: Decisions) -> Outcomes:
        """How decisions on these lists fare."""
        errors, meanings = self.word_errors[decisions.rows], decisions.meanings
        for at, candidate in enumerate(decisions.candidates):
            if candidate.edits:
                reference = split_units(self.utterances[at].words, self.units)
                (errors[at],) = word_errors(reference, [split_units(candidate.words, self.units)])
        by_meaning = meanings.astype(bool) & (meanings == self.meanings)
        return Outcomes(
            answered=decisions.accepted,
            right=by_meaning if self.objective == "meaning" else errors == 0,
            word_errors=errors,
            reference_words=self.reference_words,
            candidates=decisions.candidates,
            meanings=meanings,
            confidence=decisions.confidence,
            confirm=decisions.confirm,
        )

    def outcomes_of_rows(self, rows: Ints) -> Outcomes:
        """How one fares who answers with these rows, and never rejects."""
        candidates = self.scored.candidates[rows]
        return Outcomes(
            answered=self.scored.answers[rows],
            right=self.correct[rows],
            word_errors=self.word_errors[rows],
            reference_words=self.reference_words,
            candidates=candidates,
            meanings=objects(candidate.meaning for candidate in candidates),
            confidence=np.ones(len(rows)),
            confirm=np.zeros(len(rows), bool),
        )

    def outcomes_of_first(self) -> Outcomes:
        """How the recogniser's own choice fares, also where it is barred from competing."""
        first = self.outcomes_of_rows(self.table.starts)
        for at, group in enumerate(self.scored.groups):
            if group.barred and min(group.barred[0].twins or [group.barred[0].source or 0]) == 0:
                said, heard = self.utterances[at].words, group.barred[0].words
                reference, words = split_units(said, self.units), split_units(heard, self.units)
                (first.word_errors[at],) = word_errors(reference, [words])
                first.candidates[at], first.meanings[at] = group.barred[0], frozenset()
                first.right[at] = first.word_errors[at] == 0 and self.objective != "meaning"
                first.answered[at] = self.objective != "meaning"
        return first

    def with_columns(self, names: Sequence[str]) -> LabelledLists:
        return replace(self, scored=self.scored.with_columns(names))

    def keep_groups(self, keep: Bools) -> LabelledLists:
        rows = keep[self.table.groups]
        return replace(
            self,
            scored=self.scored.keep_groups(keep),
            correct=self.correct[rows],
            word_errors=self.word_errors[rows],
            reference_words=self.reference_words[keep],
            utterances=list(compress(self.utterances, keep)),
            folds=self.folds[keep],
        )

    @classmethod
    def concatenate(cls, parts: Sequence[LabelledLists]) -> LabelledLists:
        return replace(
            parts[0],
            scored=ScoredLists.concatenate([part.scored for part in parts]),
            correct=np.concatenate([part.correct for part in parts]),
            word_errors=np.concatenate([part.word_errors for part in parts]),
            reference_words=np.concatenate([part.reference_words for part in parts]),
            utterances=[utterance for part in parts for utterance in part.utterances],
            folds=np.concatenate([part.folds for part in parts]),
        )

    def to_state(self) -> State:
        """Only the numbers, which are all that a sweep needs."""
        return {
            "table": self.table.to_state(),
            "answers": self.scored.answers,
            "correct": self.correct,
            "word_errors": self.word_errors,
            "reference_words": self.reference_words,
        }

    @classmethod
    def from_state(cls, state: State, objective: Objective) -> LabelledLists:
        scored = ScoredLists(ScoreTable.from_state(state["table"]), (), state["answers"])
        counts = state["correct"], state["word_errors"], state["reference_words"]
        return cls(scored, objective, *counts, (), np.zeros(len(scored), np.int64))


def _meanings(utterances: Sequence[Utterance]) -> np.ndarray:
    return objects(utterance.meaning or frozenset() for utterance in utterances)
