"""What competes for an utterance: candidates, in groups."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rescore.core.meaning import Meaning
from rescore.core.nbest import NBestList, Times, Words
from rescore.core.tree import Parse


@dataclass(frozen=True, slots=True)
class Edit:
    """Puts `new` in place of `old`, which is `words[start:end]` of the hypothesis.

    `gain` is the number of word errors that it is expected to save, and `evidence` says why.
    """

    start: int
    end: int
    old: Words
    new: Words
    gain: float = 0.0
    evidence: str = ""


@dataclass(frozen=True, slots=True)
class Candidate:
    """A normalised word string that could be the answer, or one parse of a sentence.

    `source` is the index of the hypothesis that it came from, and None for the stand-in of an
    empty list. `scores` are the recogniser's for that hypothesis, and `edits` lead from it to
    `words`. `times` has an entry for each word, if the recogniser gave times.
    """

    words: Words
    parse: Parse | None = None
    scores: Mapping[str, float] = field(default_factory=dict)
    source: int | None = 0
    edits: tuple[Edit, ...] = ()
    times: Times | None = None

    @property
    def meaning(self) -> Meaning:
        return self.parse.meaning if self.parse else frozenset()

    @property
    def gain(self) -> float:
        """The word errors that its edits are expected to save."""
        return sum(edit.gain for edit in self.edits)

    def edited(self, edits: Iterable[Edit]) -> Candidate:
        """The candidate after edits that do not overlap. It must have none yet.

        >>> Candidate(("tie", "food")).edited([Edit(0, 1, ("tie",), ("thai",))]).words
        ('thai', 'food')
        """
        ordered = tuple(sorted(edits, key=lambda edit: (edit.start, edit.end)))
        words, times = list(self.words), list(self.times or ())
        for edit in reversed(ordered):
            words[edit.start : edit.end] = edit.new
            if self.times:
                times[edit.start : edit.end] = share_time(
                    self.times, edit.start, edit.end, len(edit.new)
                )
        return replace(
            self, words=tuple(words), parse=None, edits=ordered, times=tuple(times) or None
        )


@dataclass(frozen=True, slots=True)
class Group:
    """The candidates of one utterance, in the order of their source. There is at least one.

    `request` is the list as it was given; it is empty where the candidates are parses.
    """

    id: str
    candidates: Sequence[Candidate]
    context: Sequence[str] = ()
    request: NBestList = field(default=NBestList("", ()), repr=False)


def share_time(times: Times, start: int, end: int, count: int) -> Times:
    """The time of the words from `start` to `end`, in equal parts; with no words, the pause there.

    >>> share_time(((0.0, 1.0), (2.0, 3.0)), 1, 1, 2)
    ((1.0, 1.5), (1.5, 2.0))
    """
    if end - start == count:
        return times[start:end]
    if start < end:
        first, last = times[start][0], times[end - 1][1]
    else:
        first = times[start - 1][1] if start else times[0][0]
        last = max(times[end][0], first) if end < len(times) else first
    step = (last - first) / max(count, 1)
    return tuple((first + at * step, first + (at + 1) * step) for at in range(count))
