"""How a system fared on each utterance, and the rates that follow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from rescore.core.table import Bools, Floats, Ints
from rescore.evaluation.wer import percent

Objective = Literal["meaning", "sentence", "wer"]


def score(correct: Any, incorrect: Any, total: float = 100, wrong_cost: float = 1) -> Any:
    """Percent correct minus percent incorrect (Hirschman et al. 1991), of counts or of arrays.

    >>> score(correct=6, incorrect=1, total=10)
    50.0
    """
    return (1.0 * correct - wrong_cost * incorrect) * (100 / max(total, 1))


@dataclass(frozen=True)
class Outcomes:
    """An entry per utterance. All but `answered` describe the best answer, given or not."""

    answered: Bools
    right: Bools
    word_errors: Ints
    reference_words: Ints
    candidates: np.ndarray
    meanings: np.ndarray
    confidence: Floats
    confirm: Bools

    def __len__(self) -> int:
        return len(self.answered)

    def subset(self, keep: Bools | Ints) -> Outcomes:
        return Outcomes(*(getattr(self, field.name)[keep] for field in fields(self)))

    @classmethod
    def concatenate(cls, parts: Sequence[Outcomes]) -> Outcomes:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def gains(self, objective: Objective) -> Floats:
        """What each utterance earns: minus its word errors, or else 1, 0 or -1."""
        if objective == "wer":
            return -self.word_errors.astype(np.float64)
        return np.asarray(score(self.answered & self.right, self.answered & ~self.right))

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
        return float(score(self.correct, self.incorrect))

    @property
    def wer(self) -> float:
        return percent(int(self.word_errors.sum()), int(self.reference_words.sum()))
