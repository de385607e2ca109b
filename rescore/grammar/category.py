"""The categories of a grammar, and how each appears in trees and meanings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from rescore.core.state import State
from rescore.core.tree import Tree

# Saved grammars from written rules hold categories of these names.
SENTENCE_NAME, FRAGMENT_NAME = "any sentence", "any fragment"


@dataclass(frozen=True, eq=False, slots=True)
class Category:
    """A parent with a network over its children, or a lexical class of phrases.

    `name` is unique in its grammar. `label` is what trees show; without one, the node's children
    take its place. Each of the `tags` adds to the meaning: `name` and `name=value` are atoms,
    `=value` offers a value to the nodes above, and `name=` takes the nearest value at or below
    its node, or else the node's words without those under a `skipped` category. As a
    value, one of `core.rules.FUNCTIONS` stands for its result over the values below.

    `before` and `after` are wordless trees, such as gaps, that are shown as siblings of the node
    and cost nothing. `head` is the node's place in its parent's head list, from 1, or 0 for none.
    An unlabelled node hands its place to its own first head, or else to its last child.
    A `last_resort` category is used only in sentences that have no parse without one.
    A `wildcard` category takes any words, and the parser gives it as few as it can.
    `values_before` and `values_after` come from wordless siblings, for the functions above it.
    """

    name: str
    label: str | None = None
    tags: tuple[str, ...] = ()
    before: tuple[Tree, ...] = ()
    after: tuple[Tree, ...] = ()
    head: int = 0
    skipped: bool = False
    last_resort: bool = False
    wildcard: bool = False
    values_before: tuple[str, ...] = ()
    values_after: tuple[str, ...] = ()

    def to_state(self) -> State:
        optional = {
            "label": self.label,
            "tags": list(self.tags),
            "before": [tree.to_lists() for tree in self.before],
            "after": [tree.to_lists() for tree in self.after],
            "head": self.head,
            "skipped": self.skipped,
            "last_resort": self.last_resort,
            "wildcard": self.wildcard,
            "values_before": list(self.values_before),
            "values_after": list(self.values_after),
        }
        return {"name": self.name} | {key: value for key, value in optional.items() if value}

    @classmethod
    def from_state(cls, state: State) -> Category:
        def trees(lists: list[Any]) -> tuple[Tree, ...]:
            return tuple(map(Tree.from_lists, lists))

        return cls(
            state["name"],
            state.get("label"),
            tuple(state.get("tags", ())),
            trees(state.get("before", [])),
            trees(state.get("after", [])),
            state.get("head", 0),
            state.get("skipped", False),
            state.get("last_resort", False),
            state.get("wildcard", False),
            tuple(state.get("values_before", ())),
            tuple(state.get("values_after", ())),
        )
