"""Arrays of log scores of which few are set, and passing scores round a graph with cycles.

With `summing`, scores total over derivations; otherwise they are those of the best one.
"""

from __future__ import annotations

import math

import numpy as np

from rescore.core.compiled import ZERO, subroutine, unsigned
from rescore.grammar.earley.tables import Chart, Links

NEVER = -np.inf
# A term this far below a sum no longer changes it, which ends the trips round a cycle.
NEGLIGIBLE = -37.0


@subroutine
def span(first: int, stop: int) -> range:
    """A range of unsigned indices."""
    return range(unsigned(first), unsigned(stop))


@subroutine
def add(
    scores: np.ndarray, listed: np.ndarray, count: int, index: int, score: float, summing: bool
) -> int:
    """Merge a score into `scores[index]`. `listed[:count]` says which are set; returns the count.

    Whether a score is new is hard to predict, so the count moves without a branch.
    """
    old = scores[unsigned(index)]
    high = score if score > old else old
    if summing and high > NEVER:
        high += math.log1p(math.exp(-abs(score - old)))
    scores[unsigned(index)] = high
    listed[unsigned(count)] = index
    return count + ((old == NEVER) & (score > NEVER))


@subroutine
def spread(
    chart: Chart,
    scores: np.ndarray,
    count: int,
    links: Links,
    gate: np.ndarray,
    floor: float,
    summing: bool,
) -> int:
    """Pass the scores of the first `count` categories reached along the links until none changes.

    A category takes a score only if its `gate` lifts it over the floor. Returns the new count.
    """
    first, rows = links
    reached, pending, sources, next_sources = chart.reached, chart.pending, chart.queue, chart.spare
    slack = NEGLIGIBLE if summing else 0.0
    for n in span(0, count):
        sources[n] = reached[n]
        pending[reached[n]] = scores[reached[n]]
    waiting = count
    while waiting:
        changed = ZERO
        for s in span(0, waiting):
            source = sources[s]
            gain, pending[source] = pending[source], NEVER
            for n in span(first[source], first[source + 1]):
                to, score = rows[n].to, gain + rows[n].logp
                if (score + gate[to] > floor) & (score > scores[to] + slack):
                    count = add(scores, reached, count, to, score, summing)
                    changed = add(pending, next_sources, changed, to, score, summing)
        sources, next_sources, waiting = next_sources, sources, changed
    return count
