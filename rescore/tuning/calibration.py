"""The probability that an answer is right, as a logistic function of its features."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rescore.core.table import Bools, Floats
from rescore.tuning.gradient import minimise

Features = Mapping[str, Floats]
# Keeps a winner with no rival from counting as certain.
MARGIN = 1e-3


@dataclass(frozen=True)
class Calibrator:
    """log odds = bias + the weighted sum of the confidence features."""

    weights: Mapping[str, float] = field(default_factory=dict)
    bias: float = 0.0

    def __call__(self, features: Features) -> Floats:
        return logistic(self.log_odds(features))

    def log_odds(self, features: Features) -> Floats:
        log_odds = np.full(len(next(iter(features.values()))), self.bias)
        for name, weight in self.weights.items():
            log_odds += weight * features[name]
        return log_odds


def logistic(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def logit(probabilities: Floats) -> Floats:
    return np.log(probabilities + MARGIN) - np.log(np.maximum(1 - probabilities, 0) + MARGIN)


L2 = 2.0


def fit_calibrator(features: Features, right: Bools) -> Calibrator:
    if len(right) == 0:
        return Calibrator()
    values = np.column_stack(list(features.values()))
    means, deviations = values.mean(axis=0), values.std(axis=0)
    deviations[deviations < 1e-9] = np.inf
    # A long constant column leaves the bias nearly free of the penalty.
    inputs = np.column_stack(((values - means) / deviations, np.full(len(right), 3.0)))

    def criterion(log_odds: Floats) -> tuple[float, Floats]:
        loss = np.logaddexp(0, np.where(right, -log_odds, log_odds))
        return float(loss.sum()), logistic(log_odds) - right

    fitted = minimise(inputs, criterion, L2, np.zeros(inputs.shape[1]))
    weights = fitted[:-1] / deviations
    bias = inputs[0, -1] * fitted[-1] - weights @ means
    return Calibrator(dict(zip(features, weights.tolist(), strict=True)), float(bias))
