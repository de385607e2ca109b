"""Scored N-best lists, and the decisions that are made on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from rescore.core.candidate import Group
from rescore.core.table import Bools, Floats, Ints, ScoreTable, objects
from rescore.rescoring.meanings.table import MeaningTable
from rescore.scorers.base import Traits


@dataclass(frozen=True)
class ScoredLists:
    """N-best lists with all their scores. `table` has a row for each candidate of `groups`.

    `answers` marks the rows that give an answer. `meanings` are those that compete for each list.
    `traits` are those of the scorer behind each column, and `owners` its name.
    """

    table: ScoreTable
    groups: Sequence[Group]
    answers: Bools
    meanings: MeaningTable | None = None
    traits: Mapping[str, Traits] = field(default_factory=dict)
    owners: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def candidates(self) -> np.ndarray:
        """The `Candidate` of each row."""
        return objects(candidate for group in self.groups for candidate in group.candidates)

    def columns_with(self, trait: str) -> list[str]:
        """The columns whose scorers declare this trait."""
        return [name for name in self.table.names if getattr(self.traits.get(name), trait, False)]

    def with_columns(self, names: Sequence[str]) -> ScoredLists:
        """Exactly these columns; one that is lacking is zero, and so has no say."""
        table = self.table
        columns = {name: table.column(name) if name in table.names else 0.0 for name in names}
        table = ScoreTable.from_columns(table.ids, table.sizes.tolist(), columns)
        return replace(self, table=table)

    def keep_groups(self, keep: Bools) -> ScoredLists:
        rows = keep[self.table.groups]
        return replace(
            self,
            table=self.table.keep_rows(rows),
            groups=list(compress(self.groups, keep)),
            answers=self.answers[rows],
            meanings=self.meanings and self.meanings.keep_groups(keep, rows),
        )

    @classmethod
    def concatenate(cls, parts: Sequence[ScoredLists]) -> ScoredLists:
        meanings = [part.meanings for part in parts if part.meanings]
        return cls(
            ScoreTable.concatenate([part.table for part in parts]),
            [group for part in parts for group in part.groups],
            np.concatenate([part.answers for part in parts]),
            MeaningTable.concatenate(meanings) if len(meanings) == len(parts) else None,
            {name: traits for part in parts for name, traits in part.traits.items()},
            {name: owner for part in parts for name, owner in part.owners.items()},
        )


@dataclass(frozen=True)
class Decisions:
    """The answer for each of some scored lists.

    `totals` and `posteriors` have an entry for each row, and the rest for each list. The chosen
    `candidates` are those of `rows`, or were made from those. `answers` is false where the winner
    gives no answer. `features` are what the confidence is made from. Until the rule has judged the
    decisions, nothing is accepted.
    """

    totals: Floats
    posteriors: Floats
    rows: Ints
    candidates: np.ndarray
    meanings: np.ndarray
    answers: Bools
    features: Mapping[str, Floats]
    confidence: Floats
    accepted: Bools
    confirm: Bools

    @property
    def offers(self) -> Bools:
        """Where there is something that could be right, if only a runner-up's meaning."""
        return self.answers | self.meanings.astype(bool)
