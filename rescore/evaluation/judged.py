"""A score table whose rows have been compared with the references."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints, ScoreTable

Objective = Literal["meaning", "sentence", "wer"]
# In word errors.
RIGHT_MEANING = 5.0


@dataclass(frozen=True)
class JudgedTable:
    """All that tuning, sweeps and reports need. `reference_words` is per group, the rest per row.

    An utterance without a list has one empty hypothesis, so it counts as deletions and no answer.
    """

    table: ScoreTable
    answers: Bools
    correct: Bools
    word_errors: Ints
    reference_words: Ints

    def gains(self, objective: Objective, wrong_cost: float = 1.0) -> Floats:
        """What choosing each row earns: minus its word errors, or 1, 0 or minus the cost."""
        if objective == "wer":
            return -self.word_errors.astype(np.float64)
        return np.where(self.answers, np.where(self.correct, 1.0, -wrong_cost), 0.0)

    def training_scores(self, objective: Objective) -> Floats:
        """What scorers and posteriors learn from: few word errors, and above all the right meaning.

        Gains would teach them to prefer any jumble that gives no answer to a near miss.
        """
        return RIGHT_MEANING * self.correct * (objective == "meaning") - self.word_errors

    def keep_rows(self, keep: Bools) -> JudgedTable:
        return JudgedTable(
            self.table.keep_rows(keep),
            self.answers[keep],
            self.correct[keep],
            self.word_errors[keep],
            self.reference_words[np.unique(self.table.groups[keep])],
        )

    def keep_groups(self, keep: Bools) -> JudgedTable:
        return self.keep_rows(keep[self.table.groups])

    def to_state(self) -> State:
        return vars(self) | {"table": self.table.to_state()}

    @classmethod
    def from_state(cls, state: State) -> JudgedTable:
        restored: State = {"table": ScoreTable.from_state(state["table"])}
        return cls(**state | restored)

    @classmethod
    def concatenate(cls, parts: Sequence[JudgedTable]) -> JudgedTable:
        return cls(
            ScoreTable.concatenate([part.table for part in parts]),
            np.concatenate([part.answers for part in parts]),
            np.concatenate([part.correct for part in parts]),
            np.concatenate([part.word_errors for part in parts]),
            np.concatenate([part.reference_words for part in parts]),
        )
