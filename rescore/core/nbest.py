"""A recogniser's N-best list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Words = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """One word string. Scores are natural logs, higher is better."""

    text: str
    scores: Mapping[str, float] = field(default_factory=dict)
    # Kaldi's transition-ids, kept only when lattices are to be written back.
    alignment: Sequence[int] | None = field(default=None, compare=False, repr=False)

    @property
    def words(self) -> Words:
        return tuple(self.text.split())


@dataclass(frozen=True, slots=True)
class NBestList:
    """The hypotheses of one utterance in the recogniser's order; an empty lattice has none.

    `context` holds atoms that describe the situation, such as the question just asked.
    """

    id: str
    hyps: Sequence[Hypothesis]
    context: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.context, str):
            raise TypeError(f"the context is a sequence of atoms, as in [{self.context!r}]")
