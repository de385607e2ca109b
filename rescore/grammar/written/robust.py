"""What lets any sentence parse: words that are skipped, and fragments."""

from __future__ import annotations

from rescore.core.rules import Reference
from rescore.grammar.written.compiler import CompiledRules
from rescore.grammar.written.names import SENTENCE, is_hidden, missing_from
from rescore.grammar.written.network import EDGE, Child, Network

ROOT = Reference("any words")
FRAGMENT = Reference("any fragment")
STRAY = Reference("stray word")


def robust_networks(rules: CompiledRules) -> dict[Reference, Network]:
    """A root that is either a sentence, or fragments and stray words in any order."""
    root = Network()
    root.add_alternative(Child(SENTENCE), 0.8)
    pieces = [root.add_node(Child(FRAGMENT)), root.add_node(Child(STRAY))]
    for piece in pieces:
        root.add_flow(EDGE, piece, 0.1)
        for following in (*pieces, EDGE):
            root.add_flow(piece, following, 0.1)
    return {ROOT: root, FRAGMENT: _fragments(rules)}


def _fragments(rules: CompiledRules) -> Network:
    """Where there are tags, a fragment without one would only crowd out those that have one."""
    categories = [
        category
        for category in (*rules.networks, *rules.lists)
        if not is_hidden(category.name) and not missing_from(category)
        if category.name in rules.meaningful or not rules.meaningful
    ]
    starts = set(rules.networks[SENTENCE].categories())
    network = Network()
    network.add_alternative(Child(SENTENCE), 1.0)
    for category in categories:
        if category not in starts:
            network.add_alternative(Child(category), 1 / len(categories))
    if not rules.meaningful:
        return network
    # Being likelier, the bare category wins over every guess at its role.
    for category in _with_several_roles(categories, rules.networks):
        network.add_alternative(Child(category), 2 / len(categories))
    return network


def _with_several_roles(
    fragments: list[Reference], networks: dict[Reference, Network]
) -> list[Reference]:
    """Those that fragments tag in conflicting ways, as a city may be an origin or a destination."""
    roles: dict[Reference, set[frozenset[str]]] = {}
    for fragment in fragments:
        for category, tags in _standing_alone(fragment, networks).items():
            roles.setdefault(category, set()).add(tags)
    settled = _standing_alone(SENTENCE, networks)
    return [
        category
        for category, tag_sets in roles.items()
        if frozenset().union(*tag_sets) not in tag_sets and category not in settled
    ]


def _standing_alone(
    top: Reference, networks: dict[Reference, Network]
) -> dict[Reference, frozenset[str]]:
    """The categories that can be the whole of `top`, each with the tags that it then gets."""
    found = {top: frozenset[str]()}
    waiting = [top]
    for parent in waiting:
        network = networks.get(parent, Network())
        for node in network.flows.get(EDGE, ()):
            target, tags = network.children[node][:2]
            if EDGE in network.flows[node] and not isinstance(target, str) and target not in found:
                found[target] = found[parent].union(tags)
                waiting.append(target)
    return found
