"""From a derivation to the tree that the user sees, and its meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rescore.core.meaning import Meaning
from rescore.core.nbest import Words
from rescore.core.tree import Tree
from rescore.grammar.category import Category
from rescore.grammar.earley.batch import Node
from rescore.grammar.grammar import Grammar

Children = tuple[Tree | str, ...]
# A place in a head list, and the position of the child that has it.
HeadMark = tuple[int, int]
NO_MEANING: Meaning = frozenset()


def build_tree(labels: Sequence[str | None], nodes: list[Node], words: Words) -> Children:
    """What stands for the last node: its tree, or if it has no label, its children."""
    # A finished node takes the place of its first word, and leaves the others' places empty.
    places: list[Any] = list(words)
    for category, start, stop in nodes:
        label = labels[category]
        if label is None:
            continue
        if stop - start == 1:
            places[start] = Tree(label, (places[start],))
        else:
            tree = Tree(label, tuple(filter(None, places[start:stop])))
            places[start:stop] = [None] * (stop - start)
            places[start] = tree
    return tuple(filter(None, places))


def build_marked_tree(
    labels: Sequence[str | None], categories: Sequence[Category], nodes: list[Node], words: Words
) -> Children:
    """As `build_tree`, with the categories' gaps and head marks."""
    built: list[tuple[int, int, Children, list[HeadMark]]] = []
    for number, start, stop in nodes:
        first = len(built)
        while first and built[first - 1][0] >= start:
            first -= 1
        children: Children = ()
        marks: list[HeadMark] = []
        position = start
        for child_start, child_stop, child, child_marks in built[first:]:
            children += words[position:child_start]
            marks += [(place, len(children) + at) for place, at in child_marks]
            children += child
            position = child_stop
        children += words[position:stop]
        category, label = categories[number], labels[number]
        if label is not None:
            children, marks = (Tree(label, children, tuple(at for _, at in sorted(marks))),), []
        if category.head:
            marks = [(category.head, min(marks)[1] if marks else len(children) - 1)]
        marks = [(place, len(category.before) + at) for place, at in marks]
        built[first:] = [(start, stop, category.before + children + category.after, marks)]
    return built[0][2]


class TreeBuilder:
    """Shows the derivations of one grammar."""

    def __init__(self, grammar: Grammar) -> None:
        self._categories = categories = grammar.categories
        self._root = categories[grammar.root]
        self._names = [category.name for category in categories]
        self._labels = [category.label for category in categories]
        self._marked = any(c.head or c.before or c.after for c in categories)
        self._gives_meanings = grammar.gives_meanings
        naming = [[tag for tag in c.tags if not tag.startswith("=")] for c in categories]
        self._atoms = [[tag for tag in tags if not tag.endswith("=")] for tags in naming]
        self._slots = [[tag for tag in tags if tag.endswith("=")] for tags in naming]
        self._own_value = [next((t[1:] for t in c.tags if t[:1] == "="), None) for c in categories]
        self._vocabulary = grammar.vocabulary
        self._entry_values = [grammar.values.get(category.name) for category in categories]
        self._skipped = {number for number, c in enumerate(categories) if c.skipped}
        self._has_values = bool(grammar.values) or any(self._own_value)

    def derivation(self, nodes: list[Node], words: Words) -> Tree:
        return self._under_root(build_tree(self._names, nodes, words))

    def tree(self, nodes: list[Node], words: Words) -> Tree:
        if self._marked:
            return self._under_root(build_marked_tree(self._labels, self._categories, nodes, words))
        return self._under_root(build_tree(self._labels, nodes, words))

    def meaning(self, nodes: list[Node], words: Words) -> Meaning:
        if not self._gives_meanings:
            return NO_MEANING
        atoms: list[str] = []
        for position, (category, start, stop) in enumerate(nodes):
            atoms += self._atoms[category]
            for slot in self._slots[category]:
                value = self._nearest_value(nodes, position, words) if self._has_values else None
                atoms.append(slot + (value or "_".join(self._spoken(nodes, start, stop, words))))
        return frozenset(atoms)

    def _spoken(self, nodes: list[Node], start: int, stop: int, words: Words) -> Sequence[str]:
        if not self._skipped:
            return words[start:stop]
        left_out = {n for c, i, j in nodes if c in self._skipped for n in range(i, j)}
        return [words[n] for n in range(start, stop) if n not in left_out] or words[start:stop]

    def _nearest_value(self, nodes: list[Node], top: int, words: Words) -> str | None:
        """The value fewest levels below a node, and of those the leftmost."""
        nearest, least = None, len(nodes)
        above: list[int] = []  # where the ancestors start
        for category, start, stop in nodes[top::-1]:
            if stop <= nodes[top][1]:
                break
            while above and stop <= above[-1]:
                above.pop()
            entries = self._entry_values[category]
            value = self._own_value[category] or (
                entries and self._value(entries, words[start:stop])
            )
            if value and len(above) <= least:
                nearest, least = value, len(above)
            above.append(start)
        return nearest

    def _value(self, entries: Mapping[Words, str], phrase: Words) -> str | None:
        """The phrase may have matched its entry only after its case was folded."""
        known = self._vocabulary
        return entries.get(phrase) or entries.get(tuple(map(known.spelling, known.tokens(phrase))))

    def _under_root(self, children: Children) -> Tree:
        """A root with no label shows only if it has to, and then by its name."""
        if len(children) == 1 and isinstance(children[0], Tree):
            return children[0]
        return Tree(self._root.name, children)
