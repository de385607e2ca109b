"""A grammar from trees."""

from __future__ import annotations

from collections.abc import Iterable

from rescore.errors import RescoreError
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.grammar import Grammar
from rescore.grammar.settings import GrammarSettings
from rescore.tree import Tree

INTENT_PREFIX = "IN:"


def grammar_from_trees(trees: Iterable[Tree], settings: GrammarSettings | None = None) -> Grammar:
    """In syntax trees a node over one word is a lexical class, and there are no meanings.

    In meaning trees, where words stand directly under phrases, an intent gives its label as an
    atom, and a slot gives its label with its words as the value.
    """
    trees = list(trees)
    if not trees:
        raise RescoreError("there are no trees to learn a grammar from")
    reader = _TreeCounter(trees, settings or GrammarSettings())
    root = reader.counts.network(Category("any root"))
    for tree in trees:
        reader.counts.add_rule(root, [reader.count(tree)])
    return reader.counts.estimate(root, fold_case=True)


class _TreeCounter:
    def __init__(self, trees: list[Tree], settings: GrammarSettings) -> None:
        self.counts = GrammarCounts()
        self.settings = settings
        self.root_labels = {tree.label for tree in trees}
        tagged = bare = 0
        self.over_words: set[str] = set()
        for node in (node for tree in trees for node in tree.nodes()):
            if words := sum(isinstance(child, str) for child in node.children):
                self.over_words.add(node.label)
                tagged += len(node.children) == 1
                bare += words * (len(node.children) > 1)
        self.meanings = bare > tagged or any(r.startswith(INTENT_PREFIX) for r in self.root_labels)

    def count(self, node: Tree) -> Category:
        if not self.meanings and len(node.children) == 1 and isinstance(node.children[0], str):
            category = self._lexical_class(node.label)
            self.counts.add_entry(category, [node.children[0]])
            return category
        category = self._network(node.label)
        children = [c if isinstance(c, str) else self.count(c) for c in node.children]
        self.counts.add_rule(category, children)
        return category

    def _lexical_class(self, label: str) -> Category:
        name = f"{label} word"
        return self.counts.categories.get(name) or self.counts.lexical_class(
            Category(name, label), self.settings.lexicon == "uniform", self.settings.smoothing
        )

    def _network(self, label: str) -> Category:
        smoothing = self.settings.smoothing
        return self.counts.categories.get(label) or self.counts.network(
            Category(label, label, self._tags(label)),
            smoothing,
            smoothing * (label in self.over_words),
        )

    def _tags(self, label: str) -> tuple[str, ...]:
        if not self.meanings:
            return ()
        is_intent = label in self.root_labels or label.startswith(INTENT_PREFIX)
        return (label if is_intent else f"{label}=",)
