"""Counts of what the transcripts' parses use, and the probabilities that follow from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from rescore.core.nbest import Words
from rescore.core.rules import Reference
from rescore.grammar.written.names import family
from rescore.grammar.written.network import EDGE, Child, Network

# What is assumed of skipping before any transcript is seen, and how many cases that is worth.
SKIP_RATE, SKIP_CASES = 0.02, 50
SKIP_MORE_RATE, SKIP_MORE_CASES = 0.3, 10


@dataclass
class Usage:
    """Pairs of siblings are counted by family, so that all variants of a category share them."""

    pairs: Counter[tuple[str, Hashable, Hashable]] = field(default_factory=Counter)
    # The same, with the second sibling's features kept.
    variants: Counter[tuple[str, Hashable, Child | None]] = field(default_factory=Counter)
    phrases: Counter[tuple[Reference, Words]] = field(default_factory=Counter)
    joints: int = 0  # places between two siblings
    skips: int = 0  # those at which words were skipped
    skipped_words: int = 0

    @property
    def skip_rate(self) -> float:
        return (self.skips + SKIP_RATE * SKIP_CASES) / (self.joints + SKIP_CASES)

    @property
    def skip_more_rate(self) -> float:
        more = self.skipped_words - self.skips + SKIP_MORE_RATE * SKIP_MORE_CASES
        return more / (self.skipped_words + SKIP_MORE_CASES)

    def add_rule(self, parent: Reference, children: Sequence[Child], times: int) -> None:
        for previous, child in pairwise([None, *children, None]):
            self.pairs[family(parent), _pooled(previous), _pooled(child)] += times
            self.variants[family(parent), _pooled(previous), child] += times

    def probabilities(
        self, parent: Reference, network: Network, node: int, smoothing: float
    ) -> dict[int, float]:
        """Of what may follow a node: first of the sibling without its features, then of those."""

        def child(node: int) -> Child | None:
            return None if node == EDGE else network.children[node]

        context = family(parent), _pooled(child(node))
        groups: dict[Hashable, dict[int, float]] = {}
        for target, flow in network.flows[node].items():
            groups.setdefault(_pooled(child(target)), {})[target] = flow
        shares = smoothed(
            [sum(group.values()) for group in groups.values()],
            [self.pairs[*context, sibling] for sibling in groups],
            smoothing,
        )
        row: dict[int, float] = {}
        for group, share in zip(groups.values(), shares, strict=True):
            counts = [self.variants[*context, child(target)] for target in group]
            parts = smoothed(list(group.values()), counts, max(smoothing, 1))
            row |= {target: share * part for target, part in zip(group, parts, strict=True)}
        return row


def smoothed(weights: Sequence[float], counts: Sequence[int], smoothing: float) -> list[float]:
    """The written weights are worth `smoothing` observations for each of the choices."""
    assumed = smoothing * len(weights) if any(counts) else 1.0
    written, total = sum(weights), sum(counts) + assumed
    return [(n + assumed * w / written) / total for w, n in zip(weights, counts, strict=True)]


def _pooled(child: Child | None) -> Hashable:
    if child is None:
        return None
    target = child.target
    return target if isinstance(target, str) else (family(target),), child.tags
