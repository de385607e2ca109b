"""Fits a calibrator by logistic regression."""

from __future__ import annotations

import numpy as np

from rescore.confidence import Calibrator, Signs, logistic
from rescore.table import Bools, Floats
from rescore.tuning.gradient import minimise

L2 = 2.0


def fit_calibrator(signs: Signs, right: Bools) -> Calibrator:
    if len(right) == 0:
        return Calibrator()
    values = np.column_stack(list(signs.values()))
    means, deviations = values.mean(axis=0), values.std(axis=0)
    deviations[deviations < 1e-9] = np.inf
    # A long constant column leaves the bias nearly free of the penalty.
    features = np.column_stack(((values - means) / deviations, np.full(len(right), 3.0)))

    def criterion(log_odds: Floats) -> tuple[float, Floats]:
        loss = np.logaddexp(0, np.where(right, -log_odds, log_odds))
        return float(loss.sum()), logistic(log_odds) - right

    fitted = minimise(features, criterion, L2, np.zeros(features.shape[1]))
    weights = fitted[:-1] / deviations
    bias = features[0, -1] * fitted[-1] - weights @ means
    return Calibrator(dict(zip(signs, weights.tolist(), strict=True)), float(bias))
