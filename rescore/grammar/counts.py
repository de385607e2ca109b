"""Collects the counts from which a grammar is estimated."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rescore.grammar.category import Category
from rescore.grammar.estimation import Child, ClassCounts, NetworkCounts, estimate_grammar
from rescore.grammar.grammar import Grammar


class GrammarCounts:
    """Declare each category, add counts, which may be fractions, then call `estimate`.

    A child is a declared `Category`, or a string for a bare word.

    >>> counts = GrammarCounts()
    >>> order = counts.network(Category("order", "ORDER", tags=("food=",)))
    >>> food = counts.lexical_class(Category("food"))
    >>> counts.add_rule(order, [food, "please"])
    >>> counts.add_entry(food, ["modern", "european"], value="modern_european")
    >>> grammar = counts.estimate(order)
    """

    def __init__(self) -> None:
        self.categories: dict[str, Category] = {}
        self._counts: dict[Category, NetworkCounts | ClassCounts] = {}

    def network(self, category: Category, smoothing: float = 0, unseen: float = 0) -> Category:
        """Declare a parent, which gets a bigram over its children.

        With no `smoothing` only the counted transitions exist. Otherwise any of the parent's
        children may follow any other, and with `unseen` so may any word at all. For both,
        1 is the usual amount and more keeps more probability for what was never counted.
        """
        return self._declare(category, NetworkCounts(smoothing, unseen))

    def lexical_class(
        self, category: Category, uniform: bool = False, unseen: float = 0
    ) -> Category:
        """Declare a class of phrases: 1/K each if `uniform`, else in proportion to their counts.

        With `unseen`, as for a network, the class also takes any single word.
        """
        return self._declare(category, ClassCounts(uniform, unseen))

    def add_rule(self, parent: Category, children: Iterable[Child], weight: float = 1) -> None:
        previous = None
        for child in children:
            self.add_transition(parent, previous, child, weight)
            previous = child
        self.add_transition(parent, previous, None, weight)

    def add_transition(
        self, parent: Category, previous: Child | None, child: Child | None, weight: float = 1
    ) -> None:
        """Count one pair of siblings. None is the start mark, or as `child` the end mark."""
        counts = self._counts[parent]
        if not isinstance(counts, NetworkCounts):
            raise ValueError(f"{parent.name} is a lexical class, so it takes entries")
        if previous is None and child is None:
            raise ValueError(f"{parent.name} cannot be empty")
        if weight > 0:
            following = counts.pairs.setdefault(previous, {})
            following[child] = following.get(child, 0) + weight

    def add_entry(
        self, category: Category, phrase: Sequence[str], value: str | None = None, weight: float = 1
    ) -> None:
        """Count a phrase of a class. It keeps the first value that it is given there."""
        counts, words = self._counts[category], tuple(phrase)
        if not isinstance(counts, ClassCounts):
            raise ValueError(f"{category.name} is a network, so it takes rules")
        if not words or isinstance(phrase, str):
            raise ValueError(f"an entry of {category.name} must be a sequence of some words")
        if weight > 0:
            counts.phrases[words] = counts.phrases.get(words, 0) + weight
            if value is not None:
                counts.values.setdefault(words, value)

    def estimate(self, root: Category, fold_case: bool = False) -> Grammar:
        """With `fold_case`, an unknown word is read as a known one that differs only in case."""
        return estimate_grammar(self._counts, root, fold_case)

    def _declare(self, category: Category, counts: NetworkCounts | ClassCounts) -> Category:
        if category.name in self.categories:
            raise ValueError(f"the category {category.name} is declared twice")
        self.categories[category.name] = category
        self._counts[category] = counts
        return category
