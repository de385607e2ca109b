"""What a scorer is given, and what it gives back.

The candidates of a group are the hypotheses of an utterance or the parses of a sentence; a scorer
need not know which.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, Self

from numpy.typing import ArrayLike

from rescore.core.meaning import Classes, Meaning
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.tree import Parse, Tree

Columns = Mapping[str, ArrayLike]


@dataclass(frozen=True, slots=True)
class Candidate:
    """One row. Equal word strings share one `Parse`; `scores` are the recogniser's."""

    words: Words
    parse: Parse | None = None
    scores: Mapping[str, float] = field(default_factory=dict)

    @property
    def meaning(self) -> Meaning:
        return self.parse.meaning if self.parse else frozenset()


@dataclass(frozen=True, slots=True)
class Group:
    """Candidates that compete, in the order of their source. There is at least one."""

    id: str
    candidates: Sequence[Candidate]
    context: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Example:
    """A right answer: a transcript, with the treebank's tree or else the grammar's parse of it."""

    words: Words
    tree: Tree | None = None
    meaning: Meaning | None = None
    context: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Contest:
    """A group with each candidate's training score, higher is better."""

    group: Group
    training_scores: Sequence[float]


@dataclass(frozen=True)
class Corpus:
    """All that a scorer may learn from. Any part may be empty.

    Where there is a contest for each example, they are in the same order.
    The words here are normalised already; `normalise` is for text that a scorer reads itself.
    """

    examples: Sequence[Example] = ()
    contests: Sequence[Contest] = ()
    classes: Classes = field(default_factory=Classes)
    normalise: Callable[[Words], Words] = tuple


@dataclass(frozen=True)
class NoSettings:
    """The `Settings` of a scorer that takes none."""


class Scorer(Protocol):
    """A knowledge source. `Settings` is a dataclass of the keys that it takes from YAML."""

    Settings: ClassVar[type]

    @classmethod
    def fit(cls, corpus: Corpus, settings: Any) -> Self | None:
        """A trained scorer, or None if the corpus lacks what it learns from."""

    def score(self, groups: Sequence[Group]) -> Columns:
        """For each of its columns, a finite value per candidate of all the groups in order."""

    def to_state(self) -> State: ...

    @classmethod
    def from_state(cls, state: State) -> Self: ...
