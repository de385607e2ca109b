"""How well answers match the reference meanings."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from rescore.core.meaning import Meaning
from rescore.evaluation.outcomes import score
from rescore.evaluation.wer import percent


@dataclass(frozen=True)
class MeaningCounts:
    """Rates are percentages.

    Correct, incorrect and no answer cover every utterance and heed rejection. Accuracy and F1
    cover the utterances that have a meaning and ignore rejection, as published results do.
    """

    utterances: int
    correct: int
    incorrect: int
    with_meaning: int
    exact: int
    matched_atoms: int
    answer_atoms: int
    reference_atoms: int

    @property
    def no_answer(self) -> int:
        return self.utterances - self.correct - self.incorrect

    @property
    def score(self) -> float:
        return score(self.correct, self.incorrect, self.utterances)

    @property
    def accuracy(self) -> float:
        return percent(self.exact, self.with_meaning)

    @property
    def precision(self) -> float:
        return percent(self.matched_atoms, self.answer_atoms)

    @property
    def recall(self) -> float:
        return percent(self.matched_atoms, self.reference_atoms)

    @property
    def f1(self) -> float:
        return percent(2 * self.matched_atoms, self.answer_atoms + self.reference_atoms)


def gain(reference: Meaning, answer: Meaning, accepted: bool = True) -> int:
    """1 for a correct answer, -1 for an incorrect one, 0 for none."""
    return 0 if not (answer and accepted) else 1 if answer == reference else -1


def count_meanings(
    references: Iterable[Meaning],
    answers: Iterable[Meaning],
    accepted: Iterable[bool] | None = None,
) -> MeaningCounts:
    """The three run in step, an item for each utterance."""
    pairs = list(zip(references, answers, strict=True))
    flags = [True] * len(pairs) if accepted is None else accepted
    gains = [gain(*pair, flag) for pair, flag in zip(pairs, flags, strict=True)]
    meant = [(reference, answer) for reference, answer in pairs if reference]
    return MeaningCounts(
        utterances=len(pairs),
        correct=gains.count(1),
        incorrect=gains.count(-1),
        with_meaning=len(meant),
        exact=sum(reference == answer for reference, answer in meant),
        matched_atoms=sum(len(reference & answer) for reference, answer in meant),
        answer_atoms=sum(len(answer) for _, answer in meant),
        reference_atoms=sum(len(reference) for reference, _ in meant),
    )
