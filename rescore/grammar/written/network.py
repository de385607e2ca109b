"""The network of one category while rules are being compiled."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rescore.core.rules import Reference
from rescore.core.tree import Tree

# As a source this node is the start mark, and as a target the end mark.
EDGE = -1
MAX_TRANSITIONS = 2_000_000


class Silence(NamedTuple):
    """What parts without words leave behind: tags, and the trees of gaps."""

    tags: tuple[str, ...] = ()
    gaps: tuple[Tree, ...] = ()

    def then(self, other: Silence) -> Silence:
        return Silence(tuple(dict.fromkeys(self.tags + other.tags)), self.gaps + other.gaps)


NOTHING = Silence()


class Child(NamedTuple):
    """A word or a category at one place in a rule."""

    target: str | Reference
    tags: tuple[str, ...] = ()
    head: int = 0
    before: Silence = NOTHING
    after: Silence = NOTHING


@dataclass
class Network:
    """Each node is a child. `flows[a][b]` is how often the rules expect node b after node a.

    Flows are counts, not probabilities, so that pooling two nodes is adding their flows.
    """

    children: list[Child] = field(default_factory=list)
    flows: dict[int, dict[int, float]] = field(default_factory=dict)

    def add_node(self, child: Child) -> int:
        self.children.append(child)
        return len(self.children) - 1

    def add_flow(self, source: int, target: int, flow: float) -> None:
        if flow > 0:
            row = self.flows.setdefault(source, {})
            row[target] = row.get(target, 0) + flow

    def add_alternative(self, child: Child, flow: float) -> None:
        node = self.add_node(child)
        self.add_flow(EDGE, node, flow)
        self.add_flow(node, EDGE, flow)

    def transitions(self) -> Iterator[tuple[int, int, float]]:
        for source, row in self.flows.items():
            for target, flow in row.items():
                yield source, target, flow

    def size(self) -> int:
        return sum(map(len, self.flows.values()))

    def categories(self) -> list[Reference]:
        return [child.target for child in self.children if not isinstance(child.target, str)]

    def pooled(self, keys: Sequence[Hashable]) -> Network:
        """Nodes with equal children and equal keys become one."""
        result = Network()
        numbers: dict[Hashable, int] = {}
        new = {EDGE: EDGE}
        for node, identity in enumerate(zip(self.children, keys, strict=True)):
            if identity not in numbers:
                numbers[identity] = result.add_node(identity[0])
            new[node] = numbers[identity]
        for source, target, flow in self.transitions():
            result.add_flow(new[source], new[target], flow)
        return result

    def simplified(self) -> Network:
        """The same sequences of children, with common beginnings and endings shared."""
        network = self
        while True:
            count = len(network.children)
            for backwards in (True, False):
                neighbours: list[set[int]] = [set() for _ in network.children]
                for source, target, _ in network.transitions():
                    node, neighbour = (target, source) if backwards else (source, target)
                    if node != EDGE:
                        neighbours[node].add(neighbour)
                network = network.pooled([frozenset(nodes) for nodes in neighbours])
            if len(network.children) == count:
                return network


def reachable_from(root: Reference, networks: dict[Reference, Network]) -> dict[Reference, Network]:
    """The networks that the root needs, its own first."""
    found = {root: networks[root]}
    waiting = [root]
    for parent in waiting:
        for category in found[parent].categories():
            if category in networks and category not in found:
                found[category] = networks[category]
                waiting.append(category)
    return found
