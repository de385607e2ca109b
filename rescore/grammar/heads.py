"""Head lists: a node's children in order of importance, worked out from labels alone.

The primary head is the first of these that applies: the child marked in a written rule; the child
without an arrow in a converted dependency tree; the choice of the table for Penn labels; the last
labelled child, which in a meaning tree carries the meaning; the last word.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from rescore.core.tree import Tree
from rescore.dependencies import is_dependent, relation_of

# A child's label; None stands for a bare word.
ChildLabels = Sequence[str | None]

_WORD = "word"
_NOUNS = "NN NNS NNP NNPS NX NML N NOUN PROPN Noun Nom"
_VERBS = "VB VBD VBG VBN VBP VBZ V VERB Verb"
_ADJECTIVES = "JJ JJR JJS ADJ Adj"
_ADVERBS = "RB RBR RBS WRB ADV Adv"
_PREPOSITIONS = "IN TO P PREP ADP Prep"
_CLAUSES = "S SQ SINV SBAR SBARQ FRAG"

# For each parent, searches in order: take the first or the last child that has one of the labels.
# A few textbook labels stand beside Penn's, for written grammars without head marks.
_PENN_TABLE = {
    "NP NX NML NAC WHNP": [
        ("last", _NOUNS),
        ("first", "NP WHNP"),
        ("last", "PRP EX WP CD QP $"),
        ("last", f"{_ADJECTIVES} ADJP VBG"),
        ("last", f"DT WDT {_ADVERBS} {_WORD}"),
    ],
    # The main verb heads a verb phrase, since an auxiliary says little about what attaches.
    "VP": [("first", "VP"), ("first", f"{_VERBS} {_WORD}"), ("first", "MD TO ADJP NP")],
    "S SQ SINV": [("first", "VP"), ("first", _CLAUSES), ("first", _VERBS), ("last", "ADJP NP PP")],
    "SBAR SBARQ": [("first", _CLAUSES), ("first", "IN WHNP WHADVP WHPP")],
    "PP WHPP": [("first", _PREPOSITIONS), ("first", f"VBG VBN RP {_WORD}"), ("first", "PP")],
    "ADJP WHADJP AP": [("last", f"{_ADJECTIVES} VBN VBG"), ("first", "ADJP"), ("last", _NOUNS)],
    "ADVP WHADVP": [("last", _ADVERBS), ("first", "ADVP"), ("last", f"{_ADJECTIVES} IN RP")],
    "QP": [("last", "CD"), ("last", f"{_NOUNS} $ QP")],
    "PRT": [("last", f"RP IN {_ADVERBS}")],
    "CONJP": [("last", "CC IN"), ("last", _ADVERBS)],
    "INTJ": [("first", "UH INTJ")],
    "FRAG UCP PRN RRC X": [("first", f"VP {_CLAUSES}"), ("first", f"NP {_NOUNS} ADJP PP ADVP")],
}
_SEARCHES = {
    parent: [(end, frozenset(labels.split())) for end, labels in searches]
    for parents, searches in _PENN_TABLE.items()
    for parent in parents.split()
}
# Function words and punctuation, as Penn tags and as dependency relations.
_MINOR = frozenset(
    "DT PDT CC POS MD Det DET ART det aux cop cc punct , . : `` '' -LRB- -RRB- HYPH".split()  # noqa: SIM905
)


class HeadList(NamedTuple):
    """`order` holds every child's position. `known` is false if the default chose the head."""

    order: tuple[int, ...]
    known: bool


def head_list(tree: Tree) -> tuple[int, ...]:
    """The positions of the node's children, the most important first."""
    labels = [None if isinstance(child, str) else child.label for child in tree.children]
    return order_children(tree.label, labels, tree.heads).order


def order_children(label: str, children: ChildLabels, marked: Sequence[int] = ()) -> HeadList:
    head = marked[0] if marked else _dependency_head(label, children)
    if head is None:
        head = _penn_head(label, children)
    if head is None:
        backwards = reversed(range(len(children)))
        return HeadList(tuple(sorted(backwards, key=lambda p: children[p] is None)), False)
    # As in Chang, Luo and Su's example, the last phrase attached is the secondary head.
    others = [p for p in reversed(range(len(children))) if p != head and p not in marked]
    others.sort(key=lambda position: category(children[position] or "") in _MINOR)
    return HeadList((head, *marked[1:], *others), True)


def category(label: str) -> str:
    """The label without arrows, subtypes, function tags or indices: `NP-SBJ-1` is an `NP`."""
    if is_dependent(label):
        return relation_of(label).partition(":")[0]
    return re.sub(r"(?<=[A-Z])[-=][A-Z0-9].*", "", label)


def _dependency_head(label: str, children: ChildLabels) -> int | None:
    plain = [p for p, child in enumerate(children) if child is None or not is_dependent(child)]
    has_arrows = is_dependent(label) or len(plain) < len(children)
    return plain[-1] if has_arrows and plain else None


def _penn_head(label: str, children: ChildLabels) -> int | None:
    categories = [_WORD if child is None else category(child) for child in children]
    for end, wanted in _SEARCHES.get(category(label), ()):
        if found := [position for position, name in enumerate(categories) if name in wanted]:
            return found[0] if end == "first" else found[-1]
    return None
