"""Removes categories that can be empty, since the parser needs a word under every node.

A transition over an empty category is added beside the one through it. The tags and the gap that
the category would have given go with a neighbour, so they cost nothing.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from typing import NamedTuple

from rescore.core.rules import NO_VALUE, Reference, function_of
from rescore.core.tree import Tree
from rescore.grammar.written.network import (
    EDGE,
    NO_EMPTIES,
    Child,
    EmptyParts,
    Network,
    family,
    missing_from,
)

# However likely a category is to be empty, its words stay possible.
LEAST_NON_EMPTY = 1e-6


class _EmptyDerivation(NamedTuple):
    """The likeliest way for a category to have no words."""

    probability: float
    empties: EmptyParts


def without_empties(networks: dict[Reference, Network]) -> dict[Reference, Network]:
    """Categories that never have a word are left out."""
    if not any(EDGE in network.flows.get(EDGE, ()) for network in networks.values()):
        return networks
    remover = _Remover(networks)
    return {parent: remover.non_empty(networks[parent]) for parent in remover.with_words}


class _Remover:
    def __init__(self, networks: dict[Reference, Network]) -> None:
        self._networks = networks
        self._empties: dict[str | Reference, _EmptyDerivation] = {}
        self.with_words: dict[Reference, None] = {}
        known_before, known = -1, 0
        while known > known_before:
            for parent in reversed(networks):
                self._examine(parent)
            known_before, known = known, len(self._empties) + len(self.with_words)

    def non_empty(self, network: Network) -> Network:
        """The paths of the network that have a word."""
        exits = {
            node: self._exits(network, node)
            for node in network.flows
            if node == EDGE or self._has_words(network.children[node])
        }
        result = Network()
        # A node is copied for each run of empty categories that precedes it or ends its rule.
        copies: dict[tuple[int, EmptyParts, EmptyParts], int] = {}
        waiting = [(EDGE, NO_EMPTIES, EDGE)]
        for node, own_after, source in waiting:
            flow = sum(network.flows[node].values())
            for (target, before), share in _kept(exits[node], node, own_after):
                if target == EDGE:
                    result.add_flow(source, EDGE, flow * share)
                    continue
                for after, part in _endings(exits[target]).items():
                    if (target, before, after) not in copies:
                        child = network.children[target]._replace(before=before, after=after)
                        copies[target, before, after] = result.add_node(child)
                        waiting.append((target, after, copies[target, before, after]))
                    result.add_flow(source, copies[target, before, after], flow * share * part)
        return result

    def _examine(self, parent: Reference) -> None:
        network = self._networks[parent]
        if any(map(self._has_words, network.children)):
            self.with_words[parent] = None
        if parent in self._empties:
            return
        exits = self._exits(network, EDGE).items()
        if ways := [
            _EmptyDerivation(share, empties) for (to, empties), share in exits if to == EDGE
        ]:
            probability, empties = max(ways, key=lambda way: way.probability)
            if missing_from(parent):
                empties = empties._replace(gaps=(Tree(family(parent), empties.gaps),))
            self._empties[parent] = _EmptyDerivation(probability, empties)

    def _has_words(self, child: Child) -> bool:
        return child.target in self.with_words or child.target not in self._networks

    def _exits(self, network: Network, source: int) -> dict[tuple[int, EmptyParts], float]:
        """The next node with words, or the end; what is passed on the way; the probability."""
        exits: dict[tuple[int, EmptyParts], float] = {}
        queue = [(-1.0, source, 0, NO_EMPTIES)]
        passed, pushed = set(), 0
        while queue:
            reach, node, order, empties = heapq.heappop(queue)
            if node in passed:
                continue
            if order:  # a repeat may lead back to the source, this time empty
                passed.add(node)
            row = network.flows.get(node, {})
            total = sum(row.values())
            for target, flow in row.items():
                share = -reach * flow / total
                child = network.children[target] if target != EDGE else None
                if child and (empty := self._empties.get(child.target)):
                    longer = empties.then(_tagged(empty.empties, child.tags))
                    pushed += 1
                    heapq.heappush(queue, (-share * empty.probability, target, pushed, longer))
                    share *= max(1 - empty.probability, LEAST_NON_EMPTY)
                if child is None or self._has_words(child):
                    exits[target, empties] = exits.get((target, empties), 0) + share
        return exits


def _kept(
    exits: dict[tuple[int, EmptyParts], float], node: int, after: EmptyParts
) -> Iterable[tuple[tuple[int, EmptyParts], float]]:
    """The exits of the copy of a node that has `after` behind it."""
    for (target, empties), share in exits.items():
        ending = empties if target == EDGE else NO_EMPTIES
        if ending == after and not node == target == EDGE:
            yield (target, empties), share


def _endings(exits: dict[tuple[int, EmptyParts], float]) -> dict[EmptyParts, float]:
    shares: dict[EmptyParts, float] = {}
    total = sum(exits.values()) or 1.0
    for (target, empties), share in exits.items():
        ending = empties if target == EDGE else NO_EMPTIES
        shares[ending] = shares.get(ending, 0) + share / total
    return shares


def _tagged(empties: EmptyParts, tags: tuple[str, ...]) -> EmptyParts:
    """With no words to take, `name=` gives an atom only if a value was offered.

    A function then does the same as `name=`.
    """
    plain = (tag.removesuffix(function_of(tag) or "") for tag in tags)
    tags = tuple(tag for tag in plain if tag not in ("=", f"={NO_VALUE}"))
    value = next((tag[1:] for tag in (*tags, *empties.tags) if tag.startswith("=")), None)
    filled = [tag + (value or "") if tag.endswith("=") else tag for tag in tags]
    return EmptyParts(tuple(tag for tag in filled if not tag.endswith("="))).then(empties)
