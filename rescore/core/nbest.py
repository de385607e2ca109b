"""A recogniser's N-best list."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple, SupportsFloat

from rescore.core.spacing import split_words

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

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise TypeError(f"a hypothesis's text is a string, not {self.text!r:.60}")
        if type(self.scores) is not dict and not isinstance(self.scores, Mapping):
            object.__setattr__(self, "scores", _as_scores(self.scores))
        for own in (self.times, self.confidences):
            if own and len(own) != len(self.words):
                raise ValueError(f"{self.text!r:.60} has another number of times or confidences")

    @property
    def words(self) -> Words:
        return tuple(split_words(self.text))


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
        for name in ("hyps", "context", "phrases"):
            if isinstance(value := getattr(self, name), str):
                raise TypeError(f"`{name}` is a sequence, as in [{value!r}]")
        if not isinstance(self.hyps, Sequence) or set(map(type, self.hyps)) - {Hypothesis}:
            object.__setattr__(self, "hyps", [_as_hypothesis(hyp) for hyp in self.hyps])

    @property
    def firsts(self) -> dict[str | None, Hypothesis]:
        """The first hypothesis of each recogniser, by `system`."""
        return {hyp.system: hyp for hyp in reversed(self.hyps)}

    def first(self, n: int | None) -> NBestList:
        """The list with only the first `n` hypotheses of each recogniser."""
        if n is None or len(self.hyps) <= n:
            return self
        counters: dict[str | None, Iterator[int]] = defaultdict(count)
        return replace(self, hyps=[hyp for hyp in self.hyps if next(counters[hyp.system]) < n])


def _as_hypothesis(given: object) -> Hypothesis:
    """A program may give a string, a mapping as in JSON Lines, or a text with its scores."""
    if isinstance(given, Hypothesis):
        return given
    if isinstance(given, str):
        return Hypothesis(given)
    if isinstance(given, Mapping) and "text" in given:
        fields = {"scores" if key == "score" else key: value for key, value in given.items()}
        return Hypothesis(**fields)
    if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[0], str):
        return Hypothesis(*given)
    raise TypeError(f"expected a Hypothesis, a string or a mapping with 'text', not {given!r:.60}")


def _as_scores(given: object) -> dict[str, float]:
    """One number gets the name that it would get in a file."""
    if given is None:
        return {}
    if isinstance(given, SupportsFloat):
        return {"score": float(given)}
    raise TypeError(f"scores are a mapping such as {{'acoustic': -12.5}}, not {given!r:.60}")
