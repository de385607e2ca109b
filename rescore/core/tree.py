"""Trees, and a parser's analysis of a sentence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from rescore.core.meaning import Meaning
from rescore.core.nbest import Words


@dataclass(frozen=True, slots=True)
class Tree:
    """A labelled node whose children are trees or words.

    `heads` lists child positions, the most important first. It is empty where nobody has marked
    a head, and it plays no part in equality.
    """

    label: str
    children: tuple[Tree | str, ...]
    heads: tuple[int, ...] = field(default=(), compare=False)

    @property
    def words(self) -> Words:
        words: list[str] = []
        for child in self.children:
            words += (child,) if isinstance(child, str) else child.words
        return tuple(words)

    def nodes(self) -> Iterator[Tree]:
        """This node and all below it, parents first."""
        yield self
        for child in self.children:
            if not isinstance(child, str):
                yield from child.nodes()

    def to_lists(self) -> list[Any]:
        return [self.label, *(c if isinstance(c, str) else c.to_lists() for c in self.children)]

    @classmethod
    def from_lists(cls, lists: list[Any]) -> Tree:
        label, *children = lists
        return cls(label, tuple(c if isinstance(c, str) else cls.from_lists(c) for c in children))


@dataclass(frozen=True, slots=True)
class Parse:
    """One analysis of a sentence, with the labels that the user knows."""

    tree: Tree
    logprob: float
    length: int
    meaning: Meaning = frozenset()

    @property
    def score(self) -> float:
        """The parse score: log probability per word."""
        return self.logprob / max(self.length, 1)
