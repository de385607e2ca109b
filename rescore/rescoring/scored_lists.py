"""Scored N-best lists, and the decisions that are made on them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from rescore.core.candidate import Group
from rescore.core.meaning import Meaning
from rescore.core.table import Bools, Floats, Ints, ScoreTable, objects
from rescore.rescoring.evidence import Doubts
from rescore.rescoring.meanings.table import MeaningTable
from rescore.scorers.base import Traits


@dataclass(frozen=True)
class ScoredLists:
    """N-best lists with all their scores. `table` has a row for each candidate of `groups`.

    `answers` marks the rows that give an answer. `meanings` are those that compete for each list.
    `traits` are those of the scorer behind each column, and `owners` its name. `checks` has for
    each list a function that gives the doubts about a meaning, if the model checks evidence.
    """

    table: ScoreTable
    groups: Sequence[Group]
    answers: Bools
    meanings: MeaningTable | None = None
    traits: Mapping[str, Traits] = field(default_factory=dict)
    owners: Mapping[str, str] = field(default_factory=dict)
    checks: Sequence[Callable[[Meaning], Doubts]] = ()

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def candidates(self) -> np.ndarray:
        """The `Candidate` of each row."""
        return objects(candidate for group in self.groups for candidate in group.candidates)

    @cached_property
    def row_meanings(self) -> np.ndarray:
        """The meaning of each row's parse."""
        return objects(candidate.meaning for candidate in self.candidates)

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
            checks=list(compress(self.checks, keep)),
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
            [check for part in parts for check in part.checks],
        )


@dataclass(frozen=True)
class Decisions:
    """The answer for each of some scored lists.

    `totals` and `posteriors` have an entry for each row, and the rest for each list. The chosen
    `candidates` are those of `rows`, or were made from those. `answers` is false where the winner
    gives no answer. `features` are what the confidence is made from, and `doubts` what lowers it.
    Until the rule has judged the decisions, nothing is accepted.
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
    doubts: Sequence[Doubts] = ()

    @property
    def offers(self) -> Bools:
        """Where there is something that could be right, if only a runner-up's meaning."""
        return self.answers | self.meanings.astype(bool)
