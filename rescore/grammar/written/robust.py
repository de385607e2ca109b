"""What lets any sentence parse: words that are skipped, and fragments."""

from __future__ import annotations

from rescore.grammar.written.compiler import CompiledRules
from rescore.grammar.written.names import SENTENCE, is_hidden, missing_from
from rescore.grammar.written.network import EDGE, Child, Network
from rescore.rules import Reference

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
    return network
