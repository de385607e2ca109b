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
# What `ListOptions.fields` can name.
ROLES = ("id", "text", "reference", "rank", "context", "system", "scores")
_NOT_FORMATS = {"base", "checks", "foreign", "options", "reading", "segments"}


def format_names() -> list[str]:
    """A name for each file of this folder, apart from those that all formats share."""
    files = {module.name for module in pkgutil.iter_modules(lists.__path__)}
    return sorted(name.replace("_", "-") for name in files - _NOT_FORMATS)


@dataclass(frozen=True)
class ListOptions:
    """`format` is detected when None. `n` keeps the first hypotheses of each list.

    `words` is Kaldi's symbol table, `acoustic_scale` ranks the paths of a lattice, `alignments`
    keeps transition-ids, and `columns` maps a new column's name to a `utt-rank cost` table.
    `encoding` is that of files which are neither UTF-8 nor UTF-16. `duplicates` says how
    rescoring merges the scores of equal word strings; readers keep them all.

    `fields` maps a role to the column or key that has it, as in `{"text": "pred_text"}`; `scores`
    takes several, with commas between. `manifest` is the one that NeMo's beams were decoded from.

    For Kaldi's lattices, `word_penalty` is the cost of a word when paths are ranked, and `nearby`
    adds the best paths at nearby language-model weights and penalties.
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
    fields: Mapping[str, str] = field(default_factory=dict)
    manifest: str | Path | None = None
    word_penalty: float = 0.0
    nearby: bool = False

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in (names := format_names()):
            raise ValueError(f"unknown format {self.format!r}; choose from {', '.join(names)}")
        if self.n is not None and self.n < 1:
            raise ValueError("n must be at least 1")
        if not 0 < self.acoustic_scale < math.inf:
            raise ValueError("the acoustic scale must be a number above 0")
        if not math.isfinite(self.word_penalty):
            raise ValueError("the word penalty must be a finite number")
        for role in self.fields.keys() - ROLES:
            raise ValueError(f"there is no field {role!r}; choose from {', '.join(ROLES)}")
