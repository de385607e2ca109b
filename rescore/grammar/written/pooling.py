"""Pools rules by their left-hand side, so that chains of siblings that no rule lists can form.

Two places with the same child become one state of the category bigram. That must not change a
meaning or lift a constraint, so:

- places pool only if the same tags and features stand before them, and the same after them;
- a category that only lists words, or that lies within a tagged phrase, keeps to its rules;
- in a grammar with tags, the new chains are a category apart, which the parser tries last, and
  which a strict grammar goes without.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.rules import (
    Choice,
    Expansion,
    Marked,
    Reference,
    Repeat,
    Rule,
    Series,
    Word,
    by_name,
    names_below,
    parts_of,
)
from rescore.grammar.written.network import (
    EDGE,
    MAX_TRANSITIONS,
    Child,
    Network,
    chains_name,
    is_hidden,
)

# The children with tags or features that stand before a place in its rule, and those after it.
Context = tuple[frozenset[Child], frozenset[Child]]
Shares = dict[int, float]


class _Ends(NamedTuple):
    """The probabilities that a part begins and ends with each node, and that it is empty."""

    first: Shares
    last: Shares
    empty: float


class Positions:
    """Rules as a network with a node for each place where a word or a category is written.

    This is Glushkov's construction with weights: each alternative, optional part and repeat gets
    its share of its rule's weight. `contexts` has an entry for each node of `network`.
    """

    def __init__(self, rules: Sequence[Rule], matters: Callable[[Child], bool]) -> None:
        self.network = Network()
        self.contexts: list[Context] = []
        self._matters = matters
        self._room = MAX_TRANSITIONS
        for rule in rules:
            self._rule = rule  # for messages
            flow = 1.0 if rule.weight is None else rule.weight
            ends = self._walk(rule.body, flow, (frozenset(), frozenset()))
            self._join({EDGE: 1.0}, ends.first, flow)
            self._join(ends.last, {EDGE: 1.0}, flow)
            self.network.add_flow(EDGE, EDGE, flow * ends.empty)

    def _walk(self, part: Expansion, flow: float, context: Context) -> _Ends:
        match part:
            case Series(items):
                return self._series(items, flow, context)
            case Choice():
                return self._choice(part, flow, context)
            case Repeat(item):  # goes round again half the time
                ends = self._walk(item, 2 * flow, context)
                self._join(ends.last, ends.first, flow)
                return ends
        node = self.network.add_node(_child(part))
        self.contexts.append(context)
        return _Ends({node: 1.0}, {node: 1.0}, 0.0)

    def _series(self, items: Sequence[Expansion], flow: float, context: Context) -> _Ends:
        within = [self._mattering(item) for item in items]
        before = accumulate(within, _union, initial=context[0])
        after = list(accumulate(reversed(within), _union, initial=context[1]))[-2::-1]
        first: Shares = {}
        last: Shares = {}
        empty = 1.0
        for item, left, right in zip(items, before, after, strict=False):
            ends = self._walk(item, flow, (left, right))
            self._join(last, ends.first, flow)
            first |= _scaled(ends.first, empty)
            last = _scaled(last, ends.empty) | ends.last
            empty *= ends.empty
        return _Ends(first, last, empty)

    def _choice(self, choice: Choice, flow: float, context: Context) -> _Ends:
        weights = choice.weights or (1.0,) * len(choice.options)
        first: Shares = {}
        last: Shares = {}
        empty = 0.0
        for option, weight in zip(choice.options, weights, strict=True):
            if weight:
                share = weight / sum(weights)
                ends = self._walk(option, flow * share, context)
                first |= _scaled(ends.first, share)
                last |= _scaled(ends.last, share)
                empty += share * ends.empty
        return _Ends(first, last, empty)

    def _join(self, last: Shares, first: Shares, flow: float) -> None:
        self._room -= len(last) * len(first)
        if self._room < 0:
            raise RescoreError(
                f"{self._rule.parent.name} needs over {MAX_TRANSITIONS:,} transitions; move some "
                "of its optional parts and choices to rules of their own",
                self._rule.path,
                self._rule.parent.line,
            )
        for source, leaving in last.items():
            for target, entering in first.items():
                self.network.add_flow(source, target, flow * leaving * entering)

    def _mattering(self, item: Expansion) -> frozenset[Child]:
        leaves = (part for part in parts_of(item) if isinstance(part, Reference | Marked))
        return frozenset(filter(self._matters, map(_child, leaves)))


def _child(part: Expansion) -> Child:
    if isinstance(part, Marked):
        return _child(part.item)._replace(tags=part.tags, head=part.head)
    assert isinstance(part, Word | Reference)
    return Child(part.text if isinstance(part, Word) else part)


def _scaled(shares: Shares, factor: float) -> Shares:
    return {node: share * factor for node, share in shares.items()} if factor else {}


def _union(one: frozenset[Child], other: frozenset[Child]) -> frozenset[Child]:
    return one if other <= one else one | other


CHAINS_SHARE = 0.02


def pool_rules(
    rules: Sequence[Rule], meaningful: set[str], strict: bool
) -> dict[Reference, Network]:
    """A network for each left-hand side. Features are still as they were written."""

    def matters(child: Child) -> bool:
        target = child.target
        if child.tags or isinstance(target, str):
            return bool(child.tags)
        return bool(target.features) or target.name in meaningful or is_hidden(target.name)

    tagged = (m.item for rule in rules for m in _tagged_parts(rule))
    within_tags = names_below((i.name for i in tagged if isinstance(i, Reference)), by_name(rules))
    sides: dict[Reference, list[Rule]] = {}
    for rule in rules:
        sides.setdefault(rule.parent, []).append(rule)
    networks = {}
    for parent, its_rules in sides.items():
        positions = Positions(its_rules, matters)
        listed = positions.network
        if parent.name in within_tags or not listed.categories() or (strict and meaningful):
            networks[parent] = listed.simplified()
        elif not meaningful:
            networks[parent] = listed.pooled(positions.contexts)
        else:
            networks |= _with_chains_apart(parent, listed, listed.pooled(positions.contexts))
    return networks


def meaningful_names(rules: Mapping[str, Sequence[Rule]]) -> set[str]:
    """The categories in or below which a tag gives an atom."""
    users: dict[str, set[str]] = {}
    waiting = []
    for name, rule in ((name, rule) for name, of in rules.items() for rule in of):
        for reference in rule.references():
            users.setdefault(reference.name, set()).add(name)
        if any(not tag.startswith("=") for part in _tagged_parts(rule) for tag in part.tags):
            waiting.append(name)
    found = set()
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += users.get(name, ())
    return found


def _tagged_parts(rule: Rule) -> list[Marked]:
    return [part for part in parts_of(rule.body) if isinstance(part, Marked) and part.tags]


def _with_chains_apart(
    parent: Reference, listed: Network, pooled: Network
) -> dict[Reference, Network]:
    """Mostly pooling makes nothing new, and then both come to the same network."""
    listed, pooled = listed.simplified(), pooled.simplified()
    if len(pooled.children) == len(listed.children) and pooled.size() == listed.size():
        return {parent: listed}
    chains = Reference(chains_name(parent.name), parent.features, parent.line)
    listed.add_alternative(Child(chains), CHAINS_SHARE * sum(listed.flows.get(EDGE, {}).values()))
    return {parent: listed, chains: pooled}
