"""Trees, and a parser's analysis of a sentence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from rescore.core.meaning import Meaning
from rescore.core.nbest import Words

Span = tuple[int, int]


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
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += [child for child in reversed(node.children) if not isinstance(child, str)]

    def to_lists(self) -> list[Any]:
        return [self.label, *(c if isinstance(c, str) else c.to_lists() for c in self.children)]

    @classmethod
    def from_lists(cls, lists: list[Any]) -> Tree:
        label, *children = lists
        return cls(label, tuple(c if isinstance(c, str) else cls.from_lists(c) for c in children))


@dataclass(frozen=True, slots=True)
class Parse:
    """One analysis of a sentence, with the labels that the user knows.

    The last four fields say how written rules fit the sentence. `skipped` has the positions of the
    words that were passed over. `fragments` has the start and the end of each piece, if the other
    words are not one sentence of the rules, and `wildcards` those of each wildcard's words.
    `is_covered` is false if the rules do not list the sentence as it stands.
    """

    tree: Tree
    logprob: float
    length: int
    meaning: Meaning = frozenset()
    skipped: tuple[int, ...] = ()
    fragments: tuple[Span, ...] = ()
    wildcards: tuple[Span, ...] = ()
    is_covered: bool = True

    @property
    def score(self) -> float:
        """The parse score: log probability per word."""
        return self.logprob / max(self.length, 1)
