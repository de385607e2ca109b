"""The probability that an answer is right, as a logistic function of signs of doubt."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rescore.table import Floats

Signs = Mapping[str, Floats]
# Keeps a winner with no rival from counting as certain.
MARGIN = 1e-3


@dataclass(frozen=True)
class Calibrator:
    """log odds = bias + the weighted sum of the signs."""

    weights: Mapping[str, float] = field(default_factory=dict)
    bias: float = 0.0

    def __call__(self, signs: Signs) -> Floats:
        return logistic(self.log_odds(signs))

    def log_odds(self, signs: Signs) -> Floats:
        log_odds = np.full(len(next(iter(signs.values()))), self.bias)
        for name, weight in self.weights.items():
            log_odds += weight * signs[name]
        return log_odds


def logistic(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def logit(probabilities: Floats) -> Floats:
    return np.log(probabilities + MARGIN) - np.log(np.maximum(1 - probabilities, 0) + MARGIN)
