"""Scored lists: everything that a decision or a tuner needs, with no parsing left to do."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.table import Bools, Ints, ScoreTable
from rescore.rescoring.meanings.answers import AnswerTable


@dataclass(frozen=True)
class Sheet:
    """For each row of `table`: its `Candidate`, its place in the input list (-1 stands in for an
    empty list), and whether it gives an answer. `pooled` has a row for each competing meaning.
    """

    table: ScoreTable
    candidates: np.ndarray
    positions: Ints
    answers: Bools
    pooled: AnswerTable | None = None

    def keep_groups(self, keep: Bools) -> Sheet:
        rows = keep[self.table.groups]
        return Sheet(
            self.table.keep_rows(rows),
            self.candidates[rows],
            self.positions[rows],
            self.answers[rows],
            self.pooled and self.pooled.keep_groups(keep, rows),
        )

    @classmethod
    def concatenate(cls, sheets: Sequence[Sheet]) -> Sheet:
        pooled = [sheet.pooled for sheet in sheets if sheet.pooled]
        return cls(
            ScoreTable.concatenate([sheet.table for sheet in sheets]),
            np.concatenate([sheet.candidates for sheet in sheets]),
            np.concatenate([sheet.positions for sheet in sheets]),
            np.concatenate([sheet.answers for sheet in sheets]),
            AnswerTable.concatenate(pooled) if len(pooled) == len(sheets) else None,
        )


def objects(items: Iterable[object]) -> np.ndarray:
    """An array of Python objects, so that masks select from it like any column."""
    return np.fromiter(items, dtype=object)
