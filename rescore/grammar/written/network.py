"""The network of one category while rules are being compiled, and the names of categories."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rescore.core.rules import NAME, SLASH, Reference, Value, Variable
from rescore.core.tree import Tree
from rescore.grammar.category import SENTENCE_NAME

# The categories that the compiler adds have a space in their names, as no written one does.
SENTENCE = Reference(SENTENCE_NAME)
WILDCARD_WORD = Reference("wildcard word")
_CHAINS = " chains"


def is_hidden(name: str) -> bool:
    return " " in name


def group_name(parent: str, number: int) -> str:
    return f"{parent.partition(' ')[0]} group {number}"


def chains_name(name: str) -> str:
    return name + _CHAINS


def holds_chains(name: str) -> bool:
    return name.endswith(_CHAINS)


def missing_from(category: Reference) -> str | None:
    """`NP` for `VP/NP`."""
    slash = dict(category.features).get(SLASH)
    if not isinstance(slash, tuple):
        return None
    name = dict(slash)[NAME]
    return name if isinstance(name, str) else "?"


def family(category: Reference) -> str:
    """The name without features. Trees show it, and a family's variants share their counts."""
    missing = missing_from(category)
    return f"{category.name}/{missing}" if missing else category.name


def spelled(value: Reference | Value) -> str:
    """In the notation of the rules."""
    if isinstance(value, str):
        return value
    if isinstance(value, Variable):
        return f"?{value.name}"
    features = dict(value.features if isinstance(value, Reference) else value)
    name = spelled(value.name if isinstance(value, Reference) else features.pop(NAME, ""))
    slash = f"/{spelled(features.pop(SLASH))}" if SLASH in features else ""
    listed = ",".join(f"{feature}={spelled(of)}" for feature, of in features.items())
    return f"{name}[{listed}]{slash}" if listed or not name else name + slash


# As a source this node is the start mark, and as a target the end mark.
EDGE = -1
MAX_TRANSITIONS = 2_000_000


class EmptyParts(NamedTuple):
    """The tags and the gap trees of a run of categories that cover no words."""

    tags: tuple[str, ...] = ()
    gaps: tuple[Tree, ...] = ()

    def then(self, other: EmptyParts) -> EmptyParts:
        return EmptyParts(tuple(dict.fromkeys(self.tags + other.tags)), self.gaps + other.gaps)


NO_EMPTIES = EmptyParts()


class Child(NamedTuple):
    """A word or a category at one place in a rule."""

    target: str | Reference
    tags: tuple[str, ...] = ()
    head: int = 0
    before: EmptyParts = NO_EMPTIES
    after: EmptyParts = NO_EMPTIES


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
