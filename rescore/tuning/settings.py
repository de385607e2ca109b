"""How weights are to be learned."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Method = Literal[
    "auto", "fixed", "normalised", "least_squares", "hill_climb", "log_linear", "expected_loss"
]


@dataclass(frozen=True)
class TuningSettings:
    method: Method = "auto"
    l2: float = 1.0
    restarts: int = 2
    seed: int = 0

    def __post_init__(self) -> None:
        if min(self.l2, self.restarts, self.seed) < 0:
            raise ValueError("l2, restarts and seed cannot be negative")
