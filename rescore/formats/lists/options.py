"""How N-best lists are to be read."""

from __future__ import annotations

import math
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from rescore.formats import lists

# The length of a list that is drawn from a lattice when `n` is not given.
LATTICE_N = 10


def format_names() -> list[str]:
    """A name for each file of this folder, apart from those that all formats share."""
    files = {module.name for module in pkgutil.iter_modules(lists.__path__)}
    return sorted(
        name.replace("_", "-") for name in files - {"base", "checks", "options", "reading"}
    )


@dataclass(frozen=True)
class ListOptions:
    """`format` is detected when None. `n` keeps the first hypotheses of each list.

    `words` is Kaldi's symbol table, `acoustic_scale` ranks the paths of a lattice, `alignments`
    keeps transition-ids, and `columns` maps a new column's name to a `utt-rank cost` table.
    `encoding` is that of files which are neither UTF-8 nor UTF-16. `duplicates` says how
    rescoring merges the scores of equal word strings; readers keep them all.
    """

    format: str | None = None
    words: str | Path | None = None
    n: int | None = None
    acoustic_scale: float = 0.1
    allow_commands: bool = False
    alignments: bool = False
    columns: Mapping[str, str | Path] = field(default_factory=dict)
    encoding: str | None = None
    duplicates: Literal["max", "sum"] = "max"

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in (names := format_names()):
            raise ValueError(f"unknown format {self.format!r}; choose from {', '.join(names)}")
        if self.n is not None and self.n < 1:
            raise ValueError("n must be at least 1")
        if not 0 < self.acoustic_scale < math.inf:
            raise ValueError("the acoustic scale must be a number above 0")
