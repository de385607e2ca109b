"""Dependency analyses as trees, and back.

Each word makes one phrase. The phrase holds the word under its tag, between the phrases of its
dependents, and its label is the word's relation with an arrow that points at the governor:

    (root (nsubj> (PRON i)) (VERB want) (<obj (det> (DET a)) (NOUN flight)))

A tree cannot hold arcs that cross. Such an arc is lifted to an ancestor, and its label records the
relation of the true governor, as in `<nmod^obj`, so that it can be lowered again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rescore.core.tree import Tree

LIFTED = "^"
NO_GOVERNOR = -1


class Token(NamedTuple):
    """`governor` is a position in the sentence, from 0."""

    word: str
    tag: str
    governor: int
    relation: str


def is_dependent(label: str) -> bool:
    """Whether the label has one arrow; `<food>` has two and is an ordinary name."""
    return len(label) > 1 and label.startswith("<") != label.endswith(">")


def relation_of(label: str) -> str:
    return label.strip("<>").partition(LIFTED)[0]


def is_dependency_tree(tree: Tree) -> bool:
    return any(is_dependent(node.label) for node in tree.nodes())


def is_broken(label: str, children: Sequence[str | None]) -> bool:
    """Whether a dependency phrase lacks a single tag that all its children's arrows point at.

    A smoothed grammar can make such a phrase. None stands for a bare word.
    """
    marks = "".join(map(_mark, children))
    is_phrase = is_dependent(label) or "<" in marks or ">" in marks
    return is_phrase and marks.lstrip(">").rstrip("<") != "t"


def _mark(label: str | None) -> str:
    if label is None:
        return "w"
    return ("<" if label.startswith("<") else ">") if is_dependent(label) else "t"


def tree_from_tokens(tokens: Sequence[Token]) -> Tree:
    """The tokens must have one root and no cycle."""
    governors = _without_crossings([token.governor for token in tokens])
    dependents = _dependents(governors)

    def phrase(position: int) -> Tree:
        word, tag, governor, label = tokens[position]
        if governor != governors[position]:
            label += LIFTED + tokens[governor].relation
        if governor != NO_GOVERNOR:
            label = f"{label}>" if position < governors[position] else f"<{label}"
        places = sorted([position, *dependents[position]])
        return Tree(
            label, tuple(Tree(tag, (word,)) if p == position else phrase(p) for p in places)
        )

    return phrase(governors.index(NO_GOVERNOR))


def tokens_from_tree(tree: Tree) -> list[Token]:
    """Any tree gives tokens with one root, so that a parser's ill-formed output can be scored."""
    tokens: list[Token] = []
    _add_tokens(tree, tokens)
    dependents = _dependents([token.governor for token in tokens])
    plain = [token._replace(relation=relation_of(token.relation)) for token in tokens]
    for position, token in enumerate(tokens):
        wanted = token.relation.partition(LIFTED)[2].strip(">")
        if wanted and token.governor != NO_GOVERNOR:
            below = [other for other in dependents[token.governor] if other != position]
            for other in below:  # breadth first, as the list grows
                if plain[other].relation == wanted:
                    plain[position] = plain[position]._replace(governor=other)
                    break
                below += dependents[other]
    return plain


def _add_tokens(node: Tree, tokens: list[Token]) -> int:
    """Append the node's words, link those of its children, and return its head's position."""
    heads, candidates = [], []
    for child in node.children:
        if isinstance(child, str):
            tokens.append(Token(child, node.label, NO_GOVERNOR, ""))
        heads.append(len(tokens) - 1 if isinstance(child, str) else _add_tokens(child, tokens))
        if isinstance(child, str) or not is_dependent(child.label):
            candidates.append(heads[-1])
    head = (candidates or heads)[-1]
    for position in heads:
        tokens[position] = tokens[position]._replace(governor=head)
    tokens[head] = tokens[head]._replace(governor=NO_GOVERNOR, relation=node.label)
    return head


def _dependents(governors: Sequence[int]) -> list[list[int]]:
    dependents: list[list[int]] = [[] for _ in governors]
    for position, governor in enumerate(governors):
        if governor != NO_GOVERNOR:
            dependents[governor].append(position)
    return dependents


def _without_crossings(original: Sequence[int]) -> list[int]:
    """Lift the shortest offending arc by one step until none is left (Nivre and Nilsson 2005)."""
    governors = list(original)
    while offending := _non_projective(governors):
        position = min(offending, key=lambda p: abs(p - governors[p]))
        governors[position] = governors[governors[position]]
    return governors


def _non_projective(governors: Sequence[int]) -> list[int]:
    """The words with a word between them and their governor that the governor does not dominate."""
    dominated = [1 << position for position in range(len(governors))]  # sets as bits
    for position, governor in enumerate(governors):
        while governor != NO_GOVERNOR:
            dominated[governor] |= 1 << position
            governor = governors[governor]
    return [
        position
        for position, governor in enumerate(governors)
        if governor != NO_GOVERNOR and abs((1 << position) - (1 << governor)) & ~dominated[governor]
    ]
