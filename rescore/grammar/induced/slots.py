"""Finds where training sentences spell their values, and decides which slots are open."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from rescore.core.meaning import Classes, Meaning, split_atom
from rescore.core.nbest import Words

Normalise = Callable[[Words], Words]


class Span(NamedTuple):
    """`words[start:end]` say a value of a slot."""

    start: int
    end: int
    slot: str
    value: str

    def text(self, words: Words) -> str:
        return squeezed("".join(words[self.start : self.end]))


class Annotated(NamedTuple):
    """A sentence with its meaning in two parts: spans, and the frame of all other atoms."""

    words: Words
    frame: Meaning
    spans: tuple[Span, ...]


# The share of a slot's occurrences whose value was seen once, and is not in its class, estimates
# how often the next value will be new (Good and Turing). From this share the slot is open. More is
# asked where the user has listed the values.
LEAST_NEW_SHARE, LEAST_UNLISTED_SHARE, FEWEST_UNLISTED = 0.02, 0.05, 3
# A few rare values in a closed domain do not pay for a tagger. The open slots together need this
# many, and one in every hundred sentences.
FEWEST_NEW_IN_ALL, LEAST_NEW_SHARE_IN_ALL = 8, 0.01
# A name that nearly every sentence has, like `intent`, is a slot only if nearly always spelled.
MOSTLY, NEARLY_ALWAYS = 0.5, 0.9
# An unspelled value of a slot joins the frame if it is this common, as `dontcare` is.
COMMON = 5
# A name with more rare values than this that are never spelled, such as dates written as numbers,
# would give nearly every sentence a frame of its own.
MOST_RARE = 100
# Words this like a labelled value that a sentence lacks are taken to be that value, misheard.
LEAST_LIKENESS = 0.55


@dataclass(frozen=True)
class Slots:
    """The names whose values are said in words, and those of them that take any words."""

    spelled: frozenset[str]
    open: frozenset[str]


def find_slots(located: Sequence[Annotated], given: Classes) -> Slots:
    """`located` has a span for every value that was found. `given` are the user's classes."""
    values: dict[str, Counter[str]] = defaultdict(Counter)
    unspelled: Counter[str] = Counter()
    for sentence in located:
        unspelled.update(name for name, value in map(split_atom, sentence.frame) if value)
        for span in sentence.spans:
            values[span.slot][span.value] += 1
    spelled, new = set(), {}
    for name, counts in values.items():
        total = counts.total() + unspelled[name]
        is_everywhere = total >= NEARLY_ALWAYS * len(located)
        listed = given.phrases.get(given.filling(name) or "", {})
        once = sum(count == 1 and value not in listed for value, count in counts.items())
        unlisted = max(FEWEST_UNLISTED, LEAST_UNLISTED_SHARE * total)
        is_said = counts.total() >= MOSTLY * total or once >= FEWEST_NEW_IN_ALL
        if is_said and once >= (unlisted if listed else LEAST_NEW_SHARE * total):
            new[name] = once
        if name in new or counts.total() >= (NEARLY_ALWAYS if is_everywhere else MOSTLY) * total:
            spelled.add(name)
    if sum(new.values()) < max(FEWEST_NEW_IN_ALL, LEAST_NEW_SHARE_IN_ALL * len(located)):
        new = {}
    return Slots(frozenset(spelled), frozenset(new))


@lru_cache(1 << 16)
def squeezed(text: str) -> str:
    """A value or a phrase as they are compared: without spaces and case.

    >>> squeezed("New_York") == squeezed("new york") == squeezed("newyork")
    True
    """
    return text.casefold().replace("_", "").replace(" ", "")


def locate(
    words: Words, meaning: Meaning, classes: Classes, normalise: Normalise = tuple
) -> Annotated:
    """Gives each value the first free words that spell it, or one of its class's phrases.

    Longer values choose first, so that one inside another is looked for elsewhere.

    >>> locate(("去", "北", "京"), frozenset({"go", "to=北京"}), Classes()).spans
    (Span(start=1, end=3, slot='to', value='北京'),)
    """
    pieces = [squeezed(word) for word in words]
    text, offsets = "".join(pieces), list(accumulate(map(len, pieces), initial=0))
    starts = {offset: at for at, offset in enumerate(offsets)}
    ends = {offset: at for at, offset in reversed(list(enumerate(offsets)))}
    frame, spans = set(meaning), list[Span]()
    valued = [(name, value) for name, value in map(split_atom, sorted(meaning)) if value]
    for name, value in sorted(valued, key=lambda atom: -len(atom[1])):
        phrases = classes.phrases.get(classes.filling(name) or "", {}).get(value, ())
        normalised = normalise(tuple(value.replace("_", " ").split()))
        places = (
            (starts[at], ends[at + len(wanted)])
            for wanted in map(squeezed, (value, *map("".join, (normalised, *phrases))))
            for at in _occurrences(wanted, text)
            if at in starts and at + len(wanted) in ends
        )
        for start, end in places:
            if not any(start < span.end and span.start < end for span in spans):
                spans.append(Span(start, end, name, value))
                frame.remove(f"{name}={value}")
                break
    return Annotated(words, frozenset(frame), tuple(sorted(spans)))


def _occurrences(wanted: str, text: str) -> Iterable[int]:
    at = text.find(wanted) if wanted else -1
    while at >= 0:
        yield at
        at = text.find(wanted, at + 1)


def settle(located: Sequence[Annotated], slots: Slots) -> list[Annotated]:
    """Moves the spans of other names into the frame, and values that were missed out of it."""
    unspelled = Counter(atom for sentence in located for atom in sentence.frame)
    rare = [atom for atom, count in unspelled.items() if count < COMMON and "=" in atom]
    of_name = Counter(split_atom(atom)[0] for atom in rare)
    unbounded = slots.spelled | {name for name, count in of_name.items() if count > MOST_RARE}
    stray = {atom for atom in rare if split_atom(atom)[0] in unbounded} | _mostly_said(
        located, slots
    )
    settled = []
    for sentence in located:
        spans = tuple(span for span in sentence.spans if span.slot in slots.spelled)
        others = {f"{s.slot}={s.value}" for s in sentence.spans if s.slot not in slots.spelled}
        settled.append(sentence._replace(frame=sentence.frame - stray | others, spans=spans))
    return settled


def _mostly_said(located: Sequence[Annotated], slots: Slots) -> set[str]:
    """The atoms that words spell at least as often as not."""
    unspelled = Counter(atom for sentence in located for atom in sentence.frame)
    spans = (span for sentence in located for span in sentence.spans if span.slot in slots.spelled)
    spelled = Counter(f"{span.slot}={span.value}" for span in spans)
    return {atom for atom, count in spelled.items() if count >= unspelled[atom]}


def with_misheard_values(
    located: Sequence[Annotated], slots: Slots, normalise: Normalise = tuple
) -> list[Annotated]:
    """Puts each value that was not found in place of free words that sound like it, if any do.

    This recovers what was said where a hypothesis stands in for the transcript.
    """
    said = _mostly_said(located, slots)

    def repaired(sentence: Annotated) -> Annotated:
        for atom in sorted(sentence.frame):
            name, value = split_atom(atom)
            if value and (name in slots.open or atom in said):
                words = normalise(tuple(value.replace("_", " ").split()))
                sentence = _with_value(sentence, name, value, words)
        return sentence

    distinct = {sentence: repaired(sentence) for sentence in dict.fromkeys(located)}
    return [distinct[sentence] for sentence in located]


def _with_value(sentence: Annotated, slot: str, value: str, said: Words) -> Annotated:
    from rescore.core.sounds import likeness

    words, frame, spans = sentence
    stretches = (
        (likeness("".join(words[start:end]), "".join(said)).mean, start, end)
        for start in range(len(words))
        for end in range(start + max(len(said) - 2, 1), min(start + len(said) + 2, len(words)) + 1)
        if not any(start < span.end and span.start < end for span in spans)
    )
    like, start, end = max(stretches, default=(0.0, 0, 0))
    if like < LEAST_LIKENESS:
        return sentence
    shift = len(said) - (end - start)
    before = [span for span in spans if span.end <= start]
    after = [s._replace(start=s.start + shift, end=s.end + shift) for s in spans if s.start >= end]
    return Annotated(
        (*words[:start], *said, *words[end:]),
        frame - {f"{slot}={value}"},
        (*before, Span(start, start + len(said), slot, value), *after),
    )


def project(sentence: Annotated, heard: Words) -> Annotated:
    """The hypothesis `heard`, with a span wherever it has letters of one of the sentence's.

    >>> said = locate(("play", "abba", "now"), frozenset({"artist=abba"}), Classes())
    >>> project(said, ("play", "a", "bar", "now")).spans
    (Span(start=1, end=3, slot='artist', value='abba'),)
    """
    if heard == sentence.words:
        return sentence
    owners: list[Span | None] = [None] * len(sentence.words)
    for span in sentence.spans:
        owners[span.start : span.end] = [span] * (span.end - span.start)
    said_owner = [owners[at] for at, word in enumerate(sentence.words) for _ in f"{word} "]
    heard_owner: list[Span | None] = []
    source, target = " ".join(sentence.words), " ".join(heard)
    aligned: list[bool] = []
    steps = Levenshtein.opcodes(source, target).as_list()
    for tag, start, end, heard_start, heard_end in steps:
        if tag == "insert":
            heard_owner += [said_owner[min(start, len(said_owner) - 1)]] * (heard_end - heard_start)
            aligned += [False] * (heard_end - heard_start)
        elif tag != "delete":
            heard_owner += said_owner[start:end]
            aligned += [True] * (end - start)
    found: dict[Span, list[int]] = {}
    offset = 0
    for at, word in enumerate(heard):
        places = range(offset, offset + len(word))
        votes = [heard_owner[i] for i in places if aligned[i]] or [heard_owner[offset]]
        owner = max(votes, key=votes.count)
        if owner is not None:
            found.setdefault(owner, []).append(at)
        offset += len(word) + 1
    spans = tuple(span._replace(start=ats[0], end=ats[-1] + 1) for span, ats in found.items())
    return sentence._replace(words=heard, spans=spans)
