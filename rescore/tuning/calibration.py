"""The probability that an answer is right, by logistic regression on signs of doubt."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from rescore.state import State
from rescore.table import Bools, Floats
from rescore.tuning.gradient import minimise

L2 = 1.0


@dataclass(frozen=True)
class Calibrator:
    """log odds = bias + the weighted sum of the signs."""

    weights: Mapping[str, float]
    bias: float

    @classmethod
    def fit(cls, signs: Mapping[str, Floats], right: Bools) -> Calibrator:
        if len(right) == 0:
            return cls({}, 0.0)
        values = np.column_stack(list(signs.values()))
        means, deviations = values.mean(axis=0), values.std(axis=0)
        deviations[deviations < 1e-9] = 1.0
        # A long constant column leaves the bias nearly free of the penalty.
        features = np.column_stack(((values - means) / deviations, np.full(len(right), 3.0)))

        def criterion(log_odds: Floats) -> tuple[float, Floats]:
            loss = np.logaddexp(0, np.where(right, -log_odds, log_odds))
            return float(loss.sum()), logistic(log_odds) - right

        fitted = minimise(features, criterion, L2, np.zeros(features.shape[1]))
        weights = fitted[:-1] / deviations
        bias = features[0, -1] * fitted[-1] - weights @ means
        return cls(dict(zip(signs, weights.tolist(), strict=True)), float(bias))

    def __call__(self, signs: Mapping[str, Floats]) -> Floats:
        log_odds = np.full(len(next(iter(signs.values()))), self.bias)
        for name, weight in self.weights.items():
            log_odds += weight * signs[name]
        return logistic(log_odds)

    def to_state(self) -> State:
        return asdict(self)

    @classmethod
    def from_state(cls, state: State) -> Calibrator:
        return cls(**state)


def logistic(log_odds: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, -log_odds))


def logit(probabilities: Floats, margin: float = 1e-4) -> Floats:
    return np.log(probabilities + margin) - np.log(np.maximum(1 - probabilities, 0) + margin)
