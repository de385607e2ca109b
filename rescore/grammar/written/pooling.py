"""Pools rules by their left-hand side, so that chains of siblings that no rule lists can form.

Two places with the same child become one state of the category bigram. That must not change a
meaning or lift a constraint, so:

- places pool only if the same tags and features stand before them, and the same after them;
- a category that only lists words, or that lies within a tagged phrase, keeps to its rules;
- in a grammar with tags, the new chains are a category apart, which the parser tries last.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from rescore.core.rules import Marked, Reference, Rule, parts_of
from rescore.grammar.written.checks import by_name, names_below
from rescore.grammar.written.names import chains_name, is_hidden
from rescore.grammar.written.network import EDGE, Child, Network
from rescore.grammar.written.positions import Positions

CHAINS_SHARE = 0.02


def pool_rules(rules: Sequence[Rule], meaningful: set[str]) -> dict[Reference, Network]:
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
        if parent.name in within_tags or not listed.categories():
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
