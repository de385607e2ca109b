"""The meanings that compete for each utterance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rescore.core.table import Bools, Floats, Ints, ScoreTable

LEAST_SUPPORT = 0.01


@dataclass(frozen=True)
class MeaningTable:
    """A row per meaning, the empty one among them.

    `said` gives for each hypothesis its meaning's place in the group, and `kin` for each meaning
    the place of the first with the same shape.
    """

    table: ScoreTable
    meanings: np.ndarray
    kin: Ints
    said: Ints

    def rows_of_hypotheses(self, hypotheses: ScoreTable) -> Ints:
        return self.table.starts[hypotheses.groups] + self.said

    def with_support(self, hypotheses: ScoreTable, posteriors: Floats) -> ScoreTable:
        """Adds how much of the rescored posterior has each meaning, and each meaning's shape."""
        table = self.table
        support = np.bincount(self.rows_of_hypotheses(hypotheses), posteriors, len(self.kin))
        kin = table.starts[table.groups] + self.kin
        columns = {
            "support": support,
            "log_support": np.log(support + LEAST_SUPPORT),
            "shape_support": np.log(np.bincount(kin, support, len(kin))[kin] + LEAST_SUPPORT),
        }
        values = np.column_stack((table.values, *columns.values()))
        return replace(table, names=(*table.names, *columns), values=values)

    def keep_groups(self, keep: Bools, hypotheses: Bools) -> MeaningTable:
        rows = keep[self.table.groups]
        table = self.table.keep_rows(rows)
        return MeaningTable(table, self.meanings[rows], self.kin[rows], self.said[hypotheses])

    @classmethod
    def concatenate(cls, parts: Sequence[MeaningTable]) -> MeaningTable:
        """A fold may lack a source, and so its columns. They are zero there, and have no say."""
        names = tuple(dict.fromkeys(name for part in parts for name in part.table.names))
        return cls(
            ScoreTable.concatenate([_with_columns(part.table, names) for part in parts]),
            np.concatenate([part.meanings for part in parts]),
            np.concatenate([part.kin for part in parts]),
            np.concatenate([part.said for part in parts]),
        )


def _with_columns(table: ScoreTable, names: tuple[str, ...]) -> ScoreTable:
    if table.names == names:
        return table
    columns = {name: table.column(name) if name in table.names else 0.0 for name in names}
    return ScoreTable.from_columns(table.ids, table.sizes.tolist(), columns)
