"""Does a confidence mean what it says, and what does rejecting by it buy?"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rescore.core.table import Bools, Floats

BINS = 10
COVERAGE_POINTS = 100


class Bin(NamedTuple):
    confidence: float
    accuracy: float
    size: int


class Coverage(NamedTuple):
    """Answering from `threshold` up covers this share of the utterances, at this error rate."""

    threshold: float
    coverage: float
    risk: float


def reliability(confidence: Floats, right: Bools) -> list[Bin]:
    """Mean confidence against accuracy, in those of ten equal-width bins that are not empty."""
    bins = np.minimum((confidence * BINS).astype(int), BINS - 1)
    members = (bins == number for number in np.unique(bins))
    return [Bin(float(confidence[m].mean()), float(right[m].mean()), int(m.sum())) for m in members]


def expected_calibration_error(confidence: Floats, right: Bools) -> float:
    gaps = (abs(b.confidence - b.accuracy) * b.size for b in reliability(confidence, right))
    return sum(gaps) / max(len(right), 1)


def risk_coverage(confidence: Floats, right: Bools) -> list[Coverage]:
    shares = np.linspace(0, 1, COVERAGE_POINTS)
    thresholds = np.unique(np.quantile(confidence, shares, method="lower"))
    answered = ((float(t), confidence >= t) for t in thresholds[::-1])
    return [Coverage(t, float(kept.mean()), float(1 - right[kept].mean())) for t, kept in answered]
