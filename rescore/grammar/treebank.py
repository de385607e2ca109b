"""A grammar from trees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from rescore.core.errors import RescoreError
from rescore.core.tree import Tree
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.grammar import Grammar
from rescore.grammar.settings import GrammarSettings

INTENT_PREFIX = "IN:"
# A label seen this often under one parent gets a network of its own there.
COUNT_TO_SPLIT = 50
# In meaning trees, a spelling seen less often than this counts as the word's commonest case.
COUNT_TO_KEEP_CASE = 20
BEAM = 14.0


def grammar_from_trees(trees: Iterable[Tree], settings: GrammarSettings | None = None) -> Grammar:
    """In syntax trees a node over one word is a lexical class, and there are no meanings.

    In meaning trees, where words stand directly under phrases, an intent gives its label as an
    atom, and a slot gives its label with its words as the value.
    """
    trees, settings = list(trees), settings or GrammarSettings()
    if not trees:
        raise RescoreError("there are no trees to learn a grammar from")
    counter = _TreeCounter(_Survey(trees), settings)
    root = counter.counts.network(Category("any root"))
    for tree in trees:
        counter.counts.add_rule(root, [counter.count(tree, None)])
    grammar = counter.counts.estimate(root, fold_case=settings.refine)
    return replace(grammar, beam=BEAM) if settings.refine else grammar


class _Survey:
    """What must be known of the whole treebank before any tree is counted."""

    def __init__(self, trees: list[Tree]) -> None:
        self.root_labels = {tree.label for tree in trees}
        self.labels_over_words: set[str] = set()
        self.words = Counter[str]()
        self.places = Counter[tuple[str, str]]()
        alone = 0
        for node in (node for tree in trees for node in tree.nodes()):
            for child in node.children:
                if isinstance(child, Tree):
                    self.places[child.label, node.label] += 1
                    continue
                self.words[child] += 1
                self.labels_over_words.add(node.label)
                alone += len(node.children) == 1
        has_intents = any(label.startswith(INTENT_PREFIX) for label in self.root_labels)
        self.has_meanings = has_intents or 2 * alone < self.words.total()

    def is_intent(self, label: str) -> bool:
        return label in self.root_labels or label.startswith(INTENT_PREFIX)

    def usual_cases(self) -> dict[str, str]:
        """For each rare spelling, the commonest one that differs from it only in case."""
        commonest: dict[str, str] = {}
        for word, _ in self.words.most_common():
            commonest.setdefault(word.lower(), word)
        rare = (word for word, count in self.words.items() if count < COUNT_TO_KEEP_CASE)
        return {word: commonest[word.lower()] for word in rare}


class _TreeCounter:
    def __init__(self, survey: _Survey, settings: GrammarSettings) -> None:
        self.counts = GrammarCounts()
        self._survey = survey
        self._settings = settings
        self._cases = survey.usual_cases() if settings.refine and survey.has_meanings else {}
        self._splits = {
            (label, parent)
            for (label, parent), count in survey.places.items()
            if settings.refine and count >= COUNT_TO_SPLIT
            if survey.is_intent(label) or not survey.has_meanings
        }

    def count(self, node: Tree, parent: str | None) -> Category:
        """Count a node and all below it, and return the category that it has under its parent."""
        first = node.children[0]
        if len(node.children) == 1 and isinstance(first, str) and not self._survey.has_meanings:
            category = self._lexical_class(node.label)
            self.counts.add_entry(category, [first])
            return category
        children = [
            self._cases.get(child, child)
            if isinstance(child, str)
            else self.count(child, node.label)
            for child in node.children
        ]
        # The plain label serves its rare places, and learns from all of them.
        category = self._network(node.label, node.label)
        self.counts.add_rule(category, children)
        if (node.label, parent) in self._splits:
            category = self._network(f"{node.label} under {parent}", node.label)
            self.counts.add_rule(category, children)
        return category

    def _lexical_class(self, label: str) -> Category:
        name = f"{label} word"
        return self.counts.categories.get(name) or self.counts.lexical_class(
            Category(name, label), self._settings.lexicon == "uniform", self._settings.smoothing
        )

    def _network(self, name: str, label: str) -> Category:
        if name in self.counts.categories:
            return self.counts.categories[name]
        survey, smoothing = self._survey, self._settings.smoothing
        tags = (label if survey.is_intent(label) else f"{label}=",) if survey.has_meanings else ()
        unseen = smoothing if label in survey.labels_over_words else 0
        return self.counts.network(Category(name, label, tags), smoothing, unseen)
