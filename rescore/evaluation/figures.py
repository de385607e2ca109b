"""A small table of results, ready for the terminal, the page or JSON."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | None
_NUMBER = re.compile(r"[-+<]?\d[-+e.\d]*( to -?[.\d]+)?")


@dataclass(frozen=True)
class Figures:
    """Rates are percentages. `note` says what was fitted or tuned on which data."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    decimals: int = 1

    def printed_rows(self) -> list[list[str]]:
        return [[self._printed(cell) for cell in row] for row in self.rows]

    def numeric_columns(self) -> list[bool]:
        """Which columns hold only numbers, some of them perhaps already put into words."""
        columns = ([row[at] for row in self.rows] for at in range(len(self.columns)))
        return [all(not isinstance(c, str) or _NUMBER.fullmatch(c) for c in of) for of in columns]

    def _printed(self, cell: Cell) -> str:
        if isinstance(cell, float):
            return f"{cell:z.{self.decimals}f}"
        return "" if cell is None else str(cell)
