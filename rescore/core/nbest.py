"""A recogniser's N-best list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Words = tuple[str, ...]
# When a word starts and ends, in seconds from the start of the recording.
Times = tuple[tuple[float, float], ...]


class Segment(NamedTuple):
    """Where in a recording an utterance lies, in seconds."""

    recording: str
    channel: str = "1"
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """One word string. Scores are natural logs, higher is better.

    `system` names the recogniser that it came from. `times` and `confidences` have an entry for
    each word, if the recogniser gave them.
    """

    text: str
    scores: Mapping[str, float] = field(default_factory=dict)
    # Kaldi's transition-ids, kept only when lattices are to be written back.
    alignment: Sequence[int] | None = field(default=None, compare=False, repr=False)
    system: str | None = None
    times: Times | None = field(default=None, repr=False)
    confidences: tuple[float, ...] | None = field(default=None, repr=False)

    @property
    def words(self) -> Words:
        return tuple(self.text.split())


@dataclass(frozen=True, slots=True)
class NBestList:
    """The request for one utterance: its hypotheses in the recogniser's order, which may be none.

    `context` holds atoms that describe the situation, such as the question just asked. `phrases`
    are likely to be said in it, and `classes` has values that hold for this list only.
    """

    id: str
    hyps: Sequence[Hypothesis]
    context: Sequence[str] = ()
    phrases: Sequence[str] = field(default=(), repr=False)
    classes: Mapping[str, Sequence[str]] = field(default_factory=dict, repr=False, hash=False)
    segment: Segment | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.context, str):
            raise TypeError(f"the context is a sequence of atoms, as in [{self.context!r}]")
