"""The `rerank` section of a configuration."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

Method = Literal[
    "fixed", "normalised", "least_squares", "hill_climb", "log_linear", "expected_loss"
]
DEFAULT_SCORERS = ("tree_features", "gpsm", "constructs")
MAX_K = 1000


@dataclass(frozen=True)
class RerankSettings:
    """How to rerank parses. `scorers` maps a scorer's name to its settings, or to None.

    With `k` at 1 there is nothing to choose from, and no reranker.
    """

    k: int = 30
    scorers: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(DEFAULT_SCORERS))
    method: Method = "log_linear"
    weights: dict[str, float] = field(default_factory=dict)
    training_score: tuple[float, float, float] = (1.0, 10.0, 0.0)
    max_words: int = 40
    training_words: int = 300_000
    paper_tables: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.k <= MAX_K:
            raise ValueError(f"k must be from 1 to {MAX_K}")
        if min(self.max_words, self.training_words) < 1:
            raise ValueError("max_words and training_words must be at least 1")
        if min(self.training_score) < 0 or not any(self.training_score):
            raise ValueError("training_score needs three numbers from 0 up, one of them above 0")
        if self.method == "fixed" and not any(self.weights.values()):
            raise ValueError("the method 'fixed' needs weights, such as {grammar: 1}")
