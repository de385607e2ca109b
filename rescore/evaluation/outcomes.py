"""What a system did with each utterance, and the rates that follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rescore.core.table import Bools, Floats, Ints
from rescore.evaluation.judged import Objective
from rescore.evaluation.wer import percent


@dataclass(frozen=True)
class Outcomes:
    """`right` and `word_errors` describe the best answer, whether or not it was given."""

    answered: Bools
    right: Bools
    word_errors: Ints
    reference_words: Ints

    def __len__(self) -> int:
        return len(self.answered)

    def gains(self, objective: Objective) -> Floats:
        if objective == "wer":
            return -self.word_errors.astype(np.float64)
        return np.where(self.right, 1.0, -1.0) * self.answered

    @property
    def correct(self) -> float:
        return percent(int((self.answered & self.right).sum()), len(self))

    @property
    def incorrect(self) -> float:
        return percent(int((self.answered & ~self.right).sum()), len(self))

    @property
    def no_answer(self) -> float:
        return percent(int((~self.answered).sum()), len(self))

    @property
    def score(self) -> float:
        return self.correct - self.incorrect

    @property
    def wer(self) -> float:
        return percent(int(self.word_errors.sum()), int(self.reference_words.sum()))
