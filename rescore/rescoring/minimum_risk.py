"""The hypothesis with the fewest expected word errors (Stolcke, König and Weintraub 1997)."""

from __future__ import annotations

import numpy as np
from rapidfuzz.distance import Levenshtein

from rescore.core.table import Floats
from rescore.core.units import Units, split_units
from rescore.rescoring.scored_lists import ScoredLists

# Hypotheses past these hold too little of the posterior to change the choice.
LIKELIEST = 10
LEAST_POSTERIOR = 0.005


def expected_errors(scored: ScoredLists, posteriors: Floats, units: Units = "words") -> Floats:
    """Each row's mean distance from the likely rows of its group; infinite for unlikely rows."""
    table, distance = scored.table, Levenshtein.distance
    order = np.lexsort((-posteriors, table.groups))
    is_likely = (table.ranks == 0) | (posteriors[order] >= LEAST_POSTERIOR)
    likely = order[is_likely & (table.ranks < LIKELIEST)]
    ends = np.cumsum(np.bincount(table.groups[likely])).tolist()
    words = [split_units(candidate.words, units) for candidate in scored.candidates[likely]]
    chances, risks = posteriors[likely].tolist(), [0.0] * len(likely)
    for start, end in zip([0, *ends], ends, strict=False):
        for one in range(start, end):
            for other in range(start, one):
                errors = distance(words[one], words[other])
                risks[one] += chances[other] * errors
                risks[other] += chances[one] * errors
    expected = np.full(len(posteriors), np.inf)
    expected[likely] = risks
    return expected
