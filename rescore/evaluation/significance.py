"""Could a difference be chance? A rate is sum(numerators) / sum(denominators) over utterances."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

SAMPLES = 10_000
_DRAWS_AT_A_TIME = 2_000_000


class SignTest(NamedTuple):
    """`z` is abs(plus - minus) / sqrt(plus + minus); `p` is the exact two-sided probability."""

    plus: int
    minus: int
    z: float
    p: float


class Interval(NamedTuple):
    """A rate and the middle 95% of its bootstrap samples, as fractions."""

    value: float
    low: float
    high: float


class Comparison(NamedTuple):
    """`difference` is the second rate minus the first, and `p` is two-sided."""

    difference: Interval
    p: float


def sign_test(plus: int, minus: int) -> SignTest:
    """From the number of utterances on which each of two systems is the better."""
    plus, minus = int(plus), int(minus)
    trials, fewer = plus + minus, min(plus, minus)
    if not trials:
        return SignTest(0, 0, 0.0, 1.0)
    log_all = math.lgamma(trials + 1) - trials * math.log(2)
    tail = math.fsum(
        math.exp(log_all - math.lgamma(k + 1) - math.lgamma(trials - k + 1))
        for k in range(fewer + 1)
    )
    return SignTest(plus, minus, abs(plus - minus) / math.sqrt(trials), min(1.0, 2 * tail))


def confidence_interval(
    numerators: ArrayLike, denominators: ArrayLike = 1, samples: int = SAMPLES
) -> Interval:
    """The percentile bootstrap over utterances. With no denominators the rate is a mean."""
    rates = _rates(_resampled_sums([numerators, denominators], samples))
    return _interval(rates)


def paired_bootstrap(
    first: ArrayLike,
    second: ArrayLike,
    denominators: ArrayLike = 1,
    second_denominators: ArrayLike | None = None,
    samples: int = SAMPLES,
) -> Comparison:
    """Both systems are scored on the same samples of utterances (Bisani and Ney 2004)."""
    if second_denominators is None:
        second_denominators = denominators
    sums = _resampled_sums([first, denominators, second, second_denominators], samples)
    change = _rates(sums[:, 2:]) - _rates(sums[:, :2])
    lower, higher = int((change[1:] < 0).sum()), int((change[1:] > 0).sum())
    p = min(1.0, 2 * (samples - max(lower, higher) + 1) / (samples + 1))
    return Comparison(_interval(change), p)


def _resampled_sums(columns: list[ArrayLike], samples: int) -> NDArray[np.float64]:
    """The sums of the columns: first as they are, then for each sample."""
    rows = np.column_stack(np.broadcast_arrays(*columns)).astype(np.float64)
    if not len(rows):
        return np.zeros((samples + 1, len(columns)))
    # Counts repeat, so drawing how often each distinct row comes is much quicker than drawing rows.
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    random = np.random.default_rng(0)
    step = max(1, _DRAWS_AT_A_TIME // len(distinct))
    sums = [counts @ distinct]
    for done in range(0, samples, step):
        drawn = random.multinomial(len(rows), counts / len(rows), min(step, samples - done))
        sums.append(drawn @ distinct)
    return np.vstack(sums)


def _rates(sums: NDArray[np.float64]) -> NDArray[np.float64]:
    """A sample of only empty references counts as having one word, so that rates stay finite."""
    return sums[:, 0] / np.where(sums[:, 1] == 0, 1, sums[:, 1])


def _interval(rates: NDArray[np.float64]) -> Interval:
    low, high = np.quantile(rates[1:], [0.025, 0.975])
    return Interval(float(rates[0]), float(low), float(high))
