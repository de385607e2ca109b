"""From a derivation to the parse that the user sees."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from rescore.core.nbest import Words
from rescore.core.tree import Parse, Tree
from rescore.grammar.category import FRAGMENT_NAME, SENTENCE_NAME, Category
from rescore.grammar.earley.batch import Node
from rescore.grammar.earley.tags import TagReader
from rescore.grammar.grammar import Grammar

Children = tuple[Tree | str, ...]
# A place in a head list, and the position of the child that has it.
HeadMark = tuple[int, int]
# Trees are walked by recursion, so nodes further down than this are left out; their words stay.
MAX_DEPTH = 200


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
    """Makes trees and parses of one grammar's derivations."""

    def __init__(self, grammar: Grammar) -> None:
        self._categories = categories = grammar.categories
        self._root = categories[grammar.root]
        self._names = [category.name for category in categories]
        self._labels = [category.label for category in categories]
        self._marked = any(c.head or c.before or c.after for c in categories)
        self._tags = TagReader(grammar)
        self._tells_coverage = any(c.skipped or c.last_resort or c.wildcard for c in categories)

    def derivation(self, nodes: list[Node], words: Words) -> Tree:
        return self._under_root(build_tree(self._names, nodes, words))

    def parse(self, nodes: list[Node], words: Words, logprob: float) -> Parse:
        tree, meaning = self._tree(nodes, words), self._tags.meaning(nodes, words)
        if not self._tells_coverage:
            return Parse(tree, logprob, len(words), meaning)
        used = [(self._categories[number], start, stop) for number, start, stop in nodes]
        # A node comes just after its last child.
        fragments = [
            (child.name, (start, stop))
            for (child, _, _), (category, start, stop) in pairwise(used)
            if category.name == FRAGMENT_NAME
        ]
        is_one_sentence = [name for name, _ in fragments] == [SENTENCE_NAME]
        return Parse(
            tree,
            logprob,
            len(words),
            meaning,
            skipped=tuple(n for c, start, stop in used if c.skipped for n in range(start, stop)),
            fragments=() if is_one_sentence else tuple(span for _, span in fragments),
            wildcards=tuple((start, stop) for c, start, stop in used if c.wildcard),
            is_covered=not any(c.last_resort for c, _, _ in used),
        )

    def _tree(self, nodes: list[Node], words: Words) -> Tree:
        if len(nodes) > MAX_DEPTH:
            nodes = self._within_depth(nodes)
        if self._marked:
            return self._under_root(build_marked_tree(self._labels, self._categories, nodes, words))
        return self._under_root(build_tree(self._labels, nodes, words))

    def _within_depth(self, nodes: list[Node]) -> list[Node]:
        kept = []
        above: list[int] = []  # where the labelled ancestors start
        for category, start, stop in reversed(nodes):
            while above and stop <= above[-1]:
                above.pop()
            if len(above) < MAX_DEPTH:
                kept.append((category, start, stop))
                if self._labels[category] is not None:
                    above.append(start)
        return kept[::-1]

    def _under_root(self, children: Children) -> Tree:
        """A root with no label shows only if it has to, and then by its name."""
        if len(children) == 1 and isinstance(children[0], Tree):
            return children[0]
        return Tree(self._root.name, children)
