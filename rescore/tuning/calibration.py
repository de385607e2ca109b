"""The probability that an answer is right, as a logistic function of its features."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rescore.core.table import Bools, Floats
from rescore.tuning.gradient import minimise

Features = Mapping[str, Floats]
# Keeps a winner with no rival from counting as certain.
MARGIN = 1e-3


@dataclass(frozen=True)
class Calibrator:
    """log odds = bias + the weighted sum of the confidence features.

    A feature is held within its `limits`, since training knows nothing beyond them.
    """

    weights: Mapping[str, float] = field(default_factory=dict)
    bias: float = 0.0
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def __call__(self, features: Features) -> Floats:
        return logistic(self.log_odds(features))

    def log_odds(self, features: Features) -> Floats:
        log_odds = np.full(len(next(iter(features.values()))), self.bias)
        for name, weight in self.weights.items():
            values = features[name]
            if name in self.limits:
                values = np.minimum(np.maximum(values, self.limits[name][0]), self.limits[name][1])
            log_odds += weight * values
        return log_odds


def logistic(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def logit(probabilities: Floats) -> Floats:
    return np.log(probabilities + MARGIN) - np.log(np.maximum(1 - probabilities, 0) + MARGIN)


L2, SMALLEST_SPREAD = 2.0, 0.05


def fit_calibrator(
    features: Features, right: Bools, directions: Mapping[str, int] | None = None
) -> Calibrator:
    """A feature with the direction 1 may only raise the confidence, and one with -1 only lower it.

    Such a feature is not limited on the side where it lowers the confidence.
    """
    signs = np.array([(directions or {}).get(name, 0) for name in features])
    if len(right) == 0:
        return Calibrator()
    values = np.column_stack(list(features.values()))
    means, deviations = values.mean(axis=0), values.std(axis=0)
    # A feature that barely varies may differ more in the final model than it did between folds.
    deviations = np.where(deviations < 1e-3, np.inf, np.maximum(deviations, SMALLEST_SPREAD))
    # A long constant column leaves the bias nearly free of the penalty.
    inputs = np.column_stack(((values - means) / deviations, np.full(len(right), 3.0)))

    def criterion(log_odds: Floats) -> tuple[float, Floats]:
        loss = np.logaddexp(0, np.where(right, -log_odds, log_odds))
        return float(loss.sum()), logistic(log_odds) - right

    fitted = minimise(inputs, criterion, L2, np.zeros(inputs.shape[1]), signs=[*signs, 0])
    weights = fitted[:-1] / deviations
    bias = inputs[0, -1] * fitted[-1] - weights @ means
    lows = np.where(signs > 0, -np.inf, values.min(axis=0)).tolist()
    highs = np.where(signs < 0, np.inf, values.max(axis=0)).tolist()
    limits = dict(zip(features, zip(lows, highs, strict=True), strict=True))
    return Calibrator(dict(zip(features, weights.tolist(), strict=True)), float(bias), limits)
