"""Removes categories that can be empty, since the parser needs a word under every node.

A transition over an empty category is added beside the one through it. The tags and the gap that
the category would have given go with a neighbour, so they cost nothing.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from typing import NamedTuple

from rescore.core.rules import Reference
from rescore.core.tree import Tree
from rescore.grammar.written.names import family, missing_from
from rescore.grammar.written.network import EDGE, NOTHING, Child, Network, Silence

# However likely a category is to be empty, its words stay possible.
LEAST_SPOKEN = 1e-6


class _Empty(NamedTuple):
    """The likeliest way for a category to have no words."""

    probability: float
    silence: Silence


def without_empties(networks: dict[Reference, Network]) -> dict[Reference, Network]:
    """Categories that never have a word are left out."""
    if not any(EDGE in network.flows.get(EDGE, ()) for network in networks.values()):
        return networks
    remover = _Remover(networks)
    return {parent: remover.spoken(networks[parent]) for parent in remover.with_words}


class _Remover:
    def __init__(self, networks: dict[Reference, Network]) -> None:
        self._networks = networks
        self._empties: dict[str | Reference, _Empty] = {}
        self.with_words: dict[Reference, None] = {}
        known_before, known = -1, 0
        while known > known_before:
            for parent in reversed(networks):
                self._examine(parent)
            known_before, known = known, len(self._empties) + len(self.with_words)

    def spoken(self, network: Network) -> Network:
        """The paths of the network that have a word."""
        exits = {
            node: self._exits(network, node)
            for node in network.flows
            if node == EDGE or self._has_words(network.children[node])
        }
        result = Network()
        # A node is copied for each silence that comes before it, or that ends the rule after it.
        copies: dict[tuple[int, Silence, Silence], int] = {}
        waiting = [(EDGE, NOTHING, EDGE)]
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
        if ways := [_Empty(share, silence) for (to, silence), share in exits if to == EDGE]:
            probability, silence = max(ways, key=lambda way: way.probability)
            if missing_from(parent):
                silence = silence._replace(gaps=(Tree(family(parent), silence.gaps),))
            self._empties[parent] = _Empty(probability, silence)

    def _has_words(self, child: Child) -> bool:
        return child.target in self.with_words or child.target not in self._networks

    def _exits(self, network: Network, source: int) -> dict[tuple[int, Silence], float]:
        """The next node with words, or the end; what is passed on the way; the probability."""
        exits: dict[tuple[int, Silence], float] = {}
        queue = [(-1.0, source, 0, NOTHING)]
        passed, pushed = set(), 0
        while queue:
            reach, node, order, silence = heapq.heappop(queue)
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
                    longer = silence.then(_tagged(empty.silence, child.tags))
                    pushed += 1
                    heapq.heappush(queue, (-share * empty.probability, target, pushed, longer))
                    share *= max(1 - empty.probability, LEAST_SPOKEN)
                if child is None or self._has_words(child):
                    exits[target, silence] = exits.get((target, silence), 0) + share
        return exits


def _kept(
    exits: dict[tuple[int, Silence], float], node: int, after: Silence
) -> Iterable[tuple[tuple[int, Silence], float]]:
    """The exits of the copy of a node that has `after` behind it."""
    for (target, silence), share in exits.items():
        ending = silence if target == EDGE else NOTHING
        if ending == after and not node == target == EDGE:
            yield (target, silence), share


def _endings(exits: dict[tuple[int, Silence], float]) -> dict[Silence, float]:
    shares: dict[Silence, float] = {}
    total = sum(exits.values()) or 1.0
    for (target, silence), share in exits.items():
        ending = silence if target == EDGE else NOTHING
        shares[ending] = shares.get(ending, 0) + share / total
    return shares


def _tagged(silence: Silence, tags: tuple[str, ...]) -> Silence:
    """With no words to take, `name=` gives an atom only if a value was offered."""
    value = next((tag[1:] for tag in (*tags, *silence.tags) if tag.startswith("=")), None)
    filled = [tag + (value or "") if tag.endswith("=") else tag for tag in tags]
    return Silence(tuple(tag for tag in filled if not tag.endswith("="))).then(silence)
