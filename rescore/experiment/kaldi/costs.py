"""Puts a model's verdict into graph costs, so that Kaldi's own scoring agrees with the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescore.core.nbest import NBestList

# The winner must still lead once Kaldi has scaled and added the costs in float32.
LEAST_LEAD, LEAST_RELATIVE_LEAD = 1e-3, 1e-6
# How far behind a hypothesis that the model rules out is put, in graph-cost units.
GREATEST_LEAD = 1e4


def with_model_costs(
    nbest: NBestList, totals: Sequence[float], best: int, lm_weight: float, acoustic_weight: float
) -> NBestList:
    """New graph costs under which `graph + acoustic / lm_weight` follows the model's totals.

    Acoustic costs stay as they are, and so does the graph cost of the winner `best`. Totals are
    scaled so that the model's acoustic term is the lattice's; the graph costs then hold the other
    scores alone, and a sweep over LM weights means what it usually does.
    """
    acoustic = np.array([-hyp.scores["acoustic"] for hyp in nbest.hyps]) / lm_weight
    winner = acoustic[best] - nbest.hyps[best].scores["graph"]
    scale = 1 / (acoustic_weight * lm_weight) if acoustic_weight > 0 else 1.0
    least = LEAST_LEAD + LEAST_RELATIVE_LEAD * (abs(winner) + np.abs(acoustic).max())
    leads = np.clip(scale * (totals[best] - np.asarray(totals)), least, max(least, GREATEST_LEAD))
    leads[best] = 0.0
    graph_scores = (acoustic - winner - leads).tolist()
    hyps = [
        replace(hyp, scores={"acoustic": hyp.scores["acoustic"], "graph": graph})
        for hyp, graph in zip(nbest.hyps, graph_scores, strict=True)
    ]
    return replace(nbest, hyps=hyps)
