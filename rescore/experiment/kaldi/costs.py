"""Puts a model's choice into graph costs, so that Kaldi's own scoring agrees with the model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rescore.core.nbest import NBestList
from rescore.core.table import Floats

# The choice wins at this LM weight too, so that it lies in every recipe's scoring grid.
USUAL_LM_WEIGHT = 10
# The winner must still lead once Kaldi has scaled and added the costs in float32.
LEAST_LEAD, LEAST_RELATIVE_LEAD = 1e-3, 1e-6
# How far behind a hypothesis that the model rules out is put, in graph-cost units.
GREATEST_LEAD = 1e4


def graph_changes(
    nbest: NBestList, totals: Sequence[float], best: int, lm_weight: float, acoustic_weight: float
) -> Floats:
    """What to add to each graph cost so that `graph + acoustic / lm_weight` follows the totals.

    The hypothesis `best` keeps its cost and wins outright, with no word penalty, at every LM weight
    from `lm_weight` to the usual one. Totals are scaled so that the model's acoustic term is the
    lattice's; the graph costs then hold the other scores alone.
    """
    graph, acoustic = (
        np.array([-hyp.scores[name] for hyp in nbest.hyps]) for name in ("graph", "acoustic")
    )
    scale = 1 / (acoustic_weight * lm_weight) if acoustic_weight > 0 else 1.0
    # An edited answer may be a hypothesis that the model had merged with another.
    top = totals[best] if np.isfinite(totals[best]) else max(totals)
    leads = np.minimum(scale * (top - np.asarray(totals)), GREATEST_LEAD)
    size = abs(graph[best]) + np.abs(acoustic).max() / min(lm_weight, USUAL_LM_WEIGHT)
    behind = acoustic - acoustic[best]
    lost_at_usual = np.maximum(behind / lm_weight - behind / USUAL_LM_WEIGHT, 0)
    leads = np.maximum(leads, LEAST_LEAD + LEAST_RELATIVE_LEAD * size + lost_at_usual)
    changes = graph[best] + leads - behind / lm_weight - graph
    changes[best] = 0.0
    return changes
