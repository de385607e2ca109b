"""How to write a source of meanings. Each has a file in this folder, and a place in the pool."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, Self

from rescore.core.candidate import Group
from rescore.core.meaning import Classes, Meaning
from rescore.core.state import State
from rescore.scorers.base import Corpus

# For each list, the probability of each candidate by the recogniser's scores and order alone.
Posteriors = Sequence[Sequence[float]]


class Opinion(NamedTuple):
    """What a source makes of one list: meanings to add, and its columns for any meaning."""

    proposals: Sequence[Meaning]
    columns: Callable[[Meaning], Mapping[str, float]]


class MeaningSource(Protocol):
    """`names` are those of the atoms that take a value."""

    @classmethod
    def fit(cls, corpus: Corpus, posteriors: Posteriors, names: Sequence[str]) -> Self | None:
        """`posteriors` are those of the corpus's contests. None if it has nothing to add."""

    def opinions(self, groups: Sequence[Group], posteriors: Posteriors) -> Iterable[Opinion]: ...

    def to_state(self) -> State: ...

    @classmethod
    def from_state(cls, state: State, classes: Classes, names: Sequence[str]) -> Self: ...
