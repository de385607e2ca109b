"""The choices that KANKEI's paper compares, and how its patterns are weighted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class KankeiSettings:
    """`equal` weights are the paper's and `hill_climb` is its proposal for learning them.

    `learned` weights are log-linear, over smoothed counts of more patterns.
    """

    weights: Literal["learned", "hill_climb", "equal"] = "learned"
    matching: Literal["partial", "full"] = "partial"
    training: Literal["comprehensive", "raw"] = "comprehensive"
    word_classes: bool = True
    base_forms: bool = True
    default: Literal["commoner", "N", "V"] = "commoner"

    @property
    def goes_beyond_the_paper(self) -> bool:
        """Further evidence is all partial patterns, so full matching and raw training bar it."""
        chosen = self.weights, self.matching, self.training
        return chosen == ("learned", "partial", "comprehensive")


@dataclass(frozen=True)
class AttachmentSettings(KankeiSettings):
    """`paper_tables` asks a run to compare the paper's settings."""

    paper_tables: bool = False
