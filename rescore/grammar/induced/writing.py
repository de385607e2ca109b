"""Writes the words of a new value in the way that the training meanings write values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.units import split_units
from rescore.grammar.induced.slots import Annotated

_CASES: dict[str, Callable[[str], str]] = {
    "same": str,
    "lower": str.lower,
    "upper": str.upper,
    "capitals": lambda value: "_".join(word.capitalize() for word in value.split("_")),
    "capital": str.capitalize,
}


@dataclass(frozen=True)
class Writing:
    """`joints` says for kinds of places whether a `_` stands there; `cases` goes by slot.

    Where training has shown nothing, `_` parts words, except beside an unspaced script.

    >>> Writing({}, {"city": "capitals"}).write("city", ("new", "york"))
    'New_York'
    >>> Writing({}, {}).write("to", ("北", "京"))
    '北京'
    """

    joints: Mapping[str, bool]
    cases: Mapping[str, str]

    @classmethod
    def learn(cls, transcripts: Iterable[Annotated]) -> Writing:
        votes: Counter[str] = Counter()
        cases: dict[str, Counter[str]] = defaultdict(Counter)
        said = (
            (span, one.words[span.start : span.end]) for one in transcripts for span in one.spans
        )
        for slot, value, words in dict.fromkeys((s.slot, s.value, words) for s, words in said):
            plain = value.replace("_", "")
            if plain.lower() != "".join(words).lower() or len(plain) != len("".join(words)):
                continue
            parted = {len(value[:at].replace("_", "")) for at, c in enumerate(value) if c == "_"}
            for at, kind in _places(words):
                votes[kind] += 1 if at in parted else -1
            spaced = _with_joints("".join(words), parted)
            cases[slot].update(name for name, case in _CASES.items() if case(spaced) == value)
        return cls(
            {kind: lead > 0 for kind, lead in votes.items() if lead},
            {slot: max(_CASES, key=counts.__getitem__) for slot, counts in cases.items()},
        )

    def write(self, slot: str, words: Words) -> str:
        parted = {
            at
            for at, kind in _places(words)
            if self.joints.get(kind, kind[1] == " " and "漢" not in kind)
        }
        return _CASES[self.cases.get(slot, "same")](_with_joints("".join(words), parted))

    def to_state(self) -> State:
        return dict(vars(self))


def _places(words: Words) -> Iterator[tuple[int, str]]:
    """Where a `_` could stand, in characters: between words, and beside a mark inside one.

    Each place comes with its kind, such as `a 0` between a letter and a digit.
    """
    offset = 0
    for number, word in enumerate(words):
        if number:
            yield offset, f"{_kind(words[number - 1][-1])} {_kind(word[0])}"
        if not word.isalnum():
            for at, (left, right) in enumerate(pairwise(word), offset + 1):
                if not (left + right).isalnum():
                    yield at, f"{_kind(left)}|{_kind(right)}"
        offset += len(word)


def _kind(character: str) -> str:
    if not character.isascii() and len(split_units([character * 2], "mixed")) > 1:
        return "漢"
    if character.isdigit():
        return "0"
    return character if character in "'’-.&/@:" else "a"


def _with_joints(text: str, places: set[int]) -> str:
    return "_".join(text[start:end] for start, end in pairwise([0, *sorted(places), len(text)]))
