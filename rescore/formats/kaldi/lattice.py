"""A Kaldi lattice, compact or not, and its best hypotheses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rescore.core.errors import RescoreError
from rescore.core.lattice_search import EPSILON, LatticeSearch, Paths, WordGraph
from rescore.core.nbest import Hypothesis
from rescore.core.table import Floats, Ints
from rescore.formats.kaldi.symbols import Symbols

MAX_ARCS = 20_000_000
LOWEST_COST = -1e38
# Of two equal totals lattice-to-nbest prefers the lower graph cost; float32 cannot see this scale.
GRAPH_SCALE = 1 + 1e-9
# Sums of float32 costs have no true digits beyond these.
DECIMALS = 6


@dataclass(frozen=True)
class Lattice:
    """A final weight is an arc to the graph's end state.

    `costs` has a row per arc: the graph cost and the unscaled acoustic cost. The transition-ids
    of arc `a` are `ids[id_starts[a]:id_starts[a] + id_counts[a]]`.
    """

    graph: WordGraph
    costs: Floats
    ids: NDArray[np.int32]
    id_starts: Ints
    id_counts: Ints

    def scoring_costs(self, lm_weight: float, word_penalty: float) -> Floats:
        """Rounded to float32 where Kaldi's scoring pipeline rounds, so that ties fall its way."""
        graph = self.costs[:, 0] + word_penalty * (self.graph.labels != EPSILON)
        acoustic = self.costs[:, 1] * np.float32(1 / lm_weight)
        return np.add(graph.astype(np.float32), acoustic.astype(np.float32), dtype=np.float64)

    def hypotheses(
        self, symbols: Symbols, n: int, acoustic_scale: float, alignments: bool = False
    ) -> list[Hypothesis]:
        """The best path of each of the `n` best word strings."""
        totals = self.costs[:, 0] * GRAPH_SCALE + self.costs[:, 1] * acoustic_scale
        paths = LatticeSearch(self.graph).best(totals, n)
        scores = (0.0 - paths.sums(self.costs).round(DECIMALS)).tolist()
        ids = self._alignments(paths) if alignments else [None] * len(paths)
        return [
            Hypothesis(symbols.text(labels), {"acoustic": acoustic, "graph": graph}, alignment)
            for labels, (graph, acoustic), alignment in zip(
                paths.labels(self.graph), scores, ids, strict=True
            )
        ]

    def _alignments(self, paths: Paths) -> list[list[int]]:
        counts = self.id_counts[paths.arcs]
        before = np.concatenate(([0], counts.cumsum()))
        shifts = np.repeat(self.id_starts[paths.arcs] - before[:-1], counts)
        ids = self.ids[shifts + np.arange(before[-1])].tolist()
        bounds = before[paths.offsets].tolist()
        return [ids[bounds[path] : bounds[path + 1]] for path in range(len(paths))]


def check_size(count: int) -> None:
    if count > MAX_ARCS:
        raise RescoreError(
            f"the lattice claims more than the limit of {MAX_ARCS:,} states and arcs; "
            "the archive is damaged, or needs lattice-prune"
        )
