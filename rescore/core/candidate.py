"""What competes for an utterance: candidates, in groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rapidfuzz.distance import Levenshtein

from rescore.core.meaning import Meaning
from rescore.core.nbest import NBestList, Times, Words
from rescore.core.tree import Parse


@dataclass(frozen=True, slots=True)
class Edit:
    """Puts `new` in place of `old`, which is `words[start:end]` of the hypothesis.

    `gain` is the number of word errors that it is expected to save, and `evidence` says why.
    `written` is how the user spells the new words, if they come from the user.
    """

    start: int
    end: int
    old: Words
    new: Words
    gain: float = 0.0
    evidence: str = ""
    written: str | None = None


@dataclass(frozen=True, slots=True)
class Candidate:
    """A normalised word string that could be the answer, or one parse of a sentence.

    `source` is the index of the hypothesis that it came from, and None for the stand-in of an
    empty list. `scores` are the recogniser's for that hypothesis, and `edits` lead from it to
    `words`. `times` has an entry for each word, if the recogniser gave times. `gain` is the number
    of word errors that its proposer expects it to save over the winner so far. `twins` are the
    indices of all the hypotheses with these words, if there are several.
    """

    words: Words
    parse: Parse | None = None
    scores: Mapping[str, float] = field(default_factory=dict)
    source: int | None = 0
    edits: tuple[Edit, ...] = ()
    times: Times | None = None
    gain: float = 0.0
    twins: tuple[int, ...] = ()

    @property
    def meaning(self) -> Meaning:
        return self.parse.meaning if self.parse else frozenset()

    def with_parse(self, parse: Parse | None) -> Candidate:
        # Not `replace`, which takes three times as long on every row.
        return Candidate(
            self.words,
            parse,
            self.scores,
            self.source,
            self.edits,
            self.times,
            self.gain,
            self.twins,
        )

    def edited(self, edits: Iterable[Edit]) -> Candidate:
        """The candidate after edits of its present words. They must not overlap.

        >>> Candidate(("tie", "food")).edited([Edit(0, 1, ("tie",), ("thai",))]).words
        ('thai', 'food')
        """
        words, times, made, gain = self.words, self.times, self.edits, 0.0
        for edit in sorted(edits, key=lambda edit: (edit.start, edit.end), reverse=True):
            made, gain = _composed(made, edit, words), gain + edit.gain
            words = (*words[: edit.start], *edit.new, *words[edit.end :])
            if times:
                shared = share_time(times, edit.start, edit.end, len(edit.new))
                times = (*times[: edit.start], *shared, *times[edit.end :])
        return Candidate(words, None, self.scores, self.source, made, times or None, gain)


@dataclass(frozen=True, slots=True)
class Group:
    """The candidates of one utterance, in the order of their source. There is at least one.

    `request` is the list as it was given; it is empty where the candidates are parses. `barred`
    are those of its hypotheses that are taken for hallucinations, and do not compete.
    """

    id: str
    candidates: Sequence[Candidate]
    context: Sequence[str] = ()
    request: NBestList = field(default=NBestList("", ()), repr=False)
    barred: Sequence[Candidate] = ()


def blocks(one: Sequence[Hashable], other: Sequence[Hashable]) -> list[tuple[int, int, int, int]]:
    """The stretches between the words on which the sentences agree.

    >>> blocks("abcd", "axycde")
    [(1, 2, 1, 3), (4, 4, 5, 6)]
    """
    found = []
    here = there = 0
    for start, other_start, size in Levenshtein.editops(one, other).as_matching_blocks():
        if start > here or other_start > there:
            found.append((here, start, there, other_start))
        here, there = start + size, other_start + size
    return found


def differences(words: Words, other: Words) -> Iterator[tuple[int, int, int, int]]:
    """Where two strings differ: a start and an end in each, a word at a time if as many differ.

    >>> list(differences(("a", "bed", "room", "is", "it"), ("bedroom", "is", "in")))
    [(0, 3, 0, 1), (4, 5, 2, 3)]
    """
    for start, end, first, last in blocks(words, other):
        if end - start == last - first:
            for one, two in zip(range(start, end), range(first, last), strict=True):
                yield one, one + 1, two, two + 1
        else:
            yield start, end, first, last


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


def _composed(made: tuple[Edit, ...], edit: Edit, words: Words) -> tuple[Edit, ...]:
    """The edits of a hypothesis after one more, which is of `words`, the result of those made."""
    before, touched, after = [], [], []
    start, end, shift, growth = edit.start, edit.end, 0, 0
    for earlier in made:
        first = earlier.start + shift + growth
        last, change = first + len(earlier.new), len(earlier.new) - len(earlier.old)
        if last <= edit.start:
            before.append(earlier)
            shift += change
        elif first < edit.end:
            touched.append((first, earlier))
            start, end, growth = min(start, first), max(end, last), growth + change
        else:
            after.append(earlier)
    old = list(words[start:end])
    for first, earlier in reversed(touched):
        old[first - start : first - start + len(earlier.new)] = earlier.old
    new = (*words[start : edit.start], *edit.new, *words[edit.end : end])
    parts = [*(earlier for _, earlier in touched), edit]
    evidence, gain = "; ".join(p.evidence for p in parts if p.evidence), sum(p.gain for p in parts)
    joined = Edit(
        start - shift, end - shift - growth, tuple(old), new, gain, evidence, edit.written
    )
    return (*before, joined, *after) if joined.old != new else (*before, *after)
