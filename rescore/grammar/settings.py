"""The settings of a grammar."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class GrammarSettings:
    """`smoothing` scales the probability kept for unseen events; 0 gives plain frequencies.

    `lexicon` is how a class shares its probability: by counts, or 1/K for each of K words.
    `refine` lets a grammar from trees split frequent labels by their parents, pool the cases of
    rare words, and search for the best parse within a beam.
    """

    smoothing: float = 1.0
    lexicon: Literal["unigram", "uniform"] = "unigram"
    refine: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.smoothing <= 1000:
            raise ValueError("smoothing must be between 0 and 1000")
