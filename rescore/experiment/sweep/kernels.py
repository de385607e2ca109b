"""The choices of `DecisionRule.choose`, compiled, since a sweep makes them thousands of times."""

from __future__ import annotations

import numpy as np

from rescore.core.compiled import kernel, subroutine
from rescore.core.table import Bools, Floats, Ints

# Odds of less than e to this change no sum that has a 1 in it by more than a few millionths.
NEGLIGIBLE = -14.0


@subroutine
def _odds(log_odds: float) -> float:
    """Most candidates are hopeless, and the exponential is most of a sweep's time."""
    return float(np.exp(log_odds)) if log_odds > NEGLIGIBLE else 0.0


@subroutine
def _highest(totals: Floats, start: int, end: int) -> int:
    best = start
    for row in range(start + 1, end):
        if totals[row] > totals[best]:
            best = row
    return best


@kernel
def best_rows(offsets: Ints, totals: Floats, n: int, rows: Ints) -> None:
    """Fills `rows` with the best of the first `n` of each list."""
    for group in range(len(rows)):
        rows[group] = _highest(totals, offsets[group], min(offsets[group] + n, offsets[group + 1]))


@kernel
def best_answers(
    offsets: Ints,
    totals: Floats,
    n: int,
    scale: float,
    answer_offsets: Ints,
    said: Ints,
    kin: Ints,
    merits: Floats,
    allowed: Bools,
    weights: Floats,
    least_support: float,
    must_be_heard: bool,
    rows: Ints,
    winners: Ints,
    shares: Floats,
) -> None:
    """Fills `rows` and `winners` with each list's hypothesis and answer.

    `weights` are those of an answer's support, of its log, and of the log of its shape's support.
    With no weights, the best hypothesis's answer wins. The three lines of `shares` get the winner's
    support, its shape's support, and its share of the answers.
    """
    most = 1
    for group in range(len(rows)):
        most = max(most, answer_offsets[group + 1] - answer_offsets[group])
    support, of_shape, shape_merit = np.empty(most), np.empty(most), np.empty(most)
    merit, supporter = np.empty(most), np.empty(most, np.int64)
    floor = np.log(least_support)
    for group in range(len(rows)):
        start, end = offsets[group], min(offsets[group] + n, offsets[group + 1])
        first, count = answer_offsets[group], answer_offsets[group + 1] - answer_offsets[group]
        best, mass = _highest(totals, start, end), 0.0
        for at in range(count):
            support[at], of_shape[at], supporter[at] = 0.0, 0.0, -1
        for row in range(start, end):
            odds, at = _odds(scale * (totals[row] - totals[best])), said[row]
            mass += odds
            support[at] += odds
            of_shape[kin[first + at]] += odds
            if supporter[at] < 0 or totals[row] > totals[supporter[at]]:
                supporter[at] = row
        winner = said[best]
        if len(weights):
            winner, top, peak = 0, -np.inf, -np.inf
            for at in range(count):
                own, shape = support[at] / mass, kin[first + at]
                if shape == at:
                    log = np.log(of_shape[at] / mass + least_support) if of_shape[at] else floor
                    shape_merit[at] = weights[2] * log
                log = np.log(own + least_support) if own else floor
                value = (
                    merits[first + at] + weights[0] * own + weights[1] * log + shape_merit[shape]
                )
                merit[at], peak = value, max(peak, value)
                if (
                    value > top
                    and allowed[first + at]
                    and (supporter[at] >= 0 or not must_be_heard)
                ):
                    winner, top = at, value
            rivals = 0.0
            for at in range(count):
                rivals += _odds(merit[at] - peak)
            shares[2, group] = _odds(merit[winner] - peak) / rivals
        rows[group] = supporter[winner] if supporter[winner] >= 0 else best
        winners[group] = first + winner
        shares[0, group] = support[winner] / mass
        shares[1, group] = of_shape[kin[first + winner]] / mass


@kernel
def least_risk_rows(
    offsets: Ints,
    totals: Floats,
    n: int,
    scale: float,
    tokens: Ints,
    token_offsets: Ints,
    likeliest: int,
    least_posterior: float,
    known: np.ndarray,
    rows: Ints,
) -> None:
    """Fills `rows` with the fewest expected errors.

    `known[list, slot]` keeps a pair of hypotheses and their distance from one call to the next.
    """
    longest = 0
    for row in range(len(totals)):
        longest = max(longest, token_offsets[row + 1] - token_offsets[row])
    odds, line = np.empty(len(totals)), np.empty(longest + 1, np.int64)
    likely, risks = np.empty(likeliest + 1, np.int64), np.empty(likeliest)
    for group in range(len(rows)):
        start, end = offsets[group], min(offsets[group] + n, offsets[group + 1])
        best, mass, count = _highest(totals, start, end), 0.0, 0
        for row in range(start, end):
            odds[row] = _odds(scale * (totals[row] - totals[best]))
            mass += odds[row]
        for row in range(start, end):
            if row == best or odds[row] >= least_posterior * mass:
                at = count
                while at and odds[likely[at - 1]] < odds[row]:
                    likely[at] = likely[at - 1]
                    at -= 1
                likely[at], count = row, min(count + 1, likeliest)
        for one in range(count):
            risks[one] = 0.0
            for other in range(one):
                low, high = min(likely[one], likely[other]), max(likely[one], likely[other])
                pair = (high - start) * (high - start - 1) // 2 + low - start
                slot = pair & (known.shape[1] - 1)
                if known[group, slot, 0] != pair + 1:
                    known[group, slot, 0] = pair + 1
                    known[group, slot, 1] = _distance(tokens, token_offsets, low, high, line)
                risks[one] += odds[likely[other]] * known[group, slot, 1]
                risks[other] += odds[likely[one]] * known[group, slot, 1]
        chosen = 0
        for at in range(1, count):
            if (risks[at], likely[at]) < (risks[chosen], likely[chosen]):
                chosen = at
        rows[group] = likely[chosen]


@subroutine
def _distance(tokens: Ints, offsets: Ints, one: int, other: int, line: Ints) -> int:
    """The edit distance between the tokens of two rows."""
    size = offsets[other + 1] - offsets[other]
    for j in range(size + 1):
        line[j] = j
    for i in range(offsets[one], offsets[one + 1]):
        diagonal = line[0]
        line[0] += 1
        for j in range(size):
            substituted = diagonal + (tokens[i] != tokens[offsets[other] + j])
            diagonal = line[j + 1]
            line[j + 1] = min(substituted, diagonal + 1, line[j] + 1)
    return line[size]
