"""A small table of results, ready for the terminal, the page or JSON."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Figures:
    """Rates are percentages. `note` says what was fitted or tuned on which data."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    decimals: int = 1
