"""Writes the words of a new value in the way that the training meanings write values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.units import split_units
from rescore.grammar.induced.slots import Annotated, Normalise

_CASES: dict[str, Callable[[str], str]] = {
    "same": str,
    "lower": str.lower,
    "upper": str.upper,
    "capitals": lambda value: "_".join(word.capitalize() for word in value.split("_")),
    "capital": str.capitalize,
}
# Where values mostly have digits, the numbers below this get them, seen or not. It covers years.
NUMBERS = 2100
LONGEST_FORM = 8


@dataclass(frozen=True)
class Writing:
    """`joints` says for kinds of places whether a `_` stands there, and `cases` goes by slot.

    `forms` undoes normalising: it has the written word for a phrase, as `4` for `four`. Where
    training has shown nothing, `_` parts words, except beside an unspaced script.

    >>> Writing({}, {"city": "capitals"}, {}).write("city", ("new", "york"))
    'New_York'
    >>> Writing({}, {}, {"ktv": "KTV"}).write("to", ("北", "京", "ktv"))
    '北京KTV'
    """

    joints: Mapping[str, bool]
    cases: Mapping[str, str]
    forms: Mapping[str, str]

    @classmethod
    def learn(cls, transcripts: Iterable[Annotated], normalise: Normalise = tuple) -> Writing:
        spans = ((span, one.words) for one in transcripts for span in one.spans)
        said = dict.fromkeys((s.slot, s.value, words[s.start : s.end]) for s, words in spans)
        votes: Counter[str] = Counter()
        fitting: dict[str, Counter[str]] = defaultdict(Counter)
        for slot, value, words in said:
            plain = value.replace("_", "")
            if plain.lower() != "".join(words).lower() or len(plain) != len("".join(words)):
                continue
            parted = {len(value[:at].replace("_", "")) for at, c in enumerate(value) if c == "_"}
            for at, kind in _places(words):
                votes[kind] += 1 if at in parted else -1
            spaced = _with_joints("".join(words), parted)
            fitting[slot].update(name for name, case in _CASES.items() if case(spaced) == value)
        cases = {slot: max(_CASES, key=counts.__getitem__) for slot, counts in fitting.items()}
        forms = _forms([(value, cases.get(slot, "same")) for slot, value, _ in said], normalise)
        return cls({kind: lead > 0 for kind, lead in votes.items() if lead}, cases, forms)

    def write(self, slot: str, words: Words) -> str:
        case, written, at = self.cases.get(slot, "same"), list[str](), 0
        while at < len(words):
            size, form = 1, _in_case(words[at], case, is_first=at == 0)
            for length in range(1, min(LONGEST_FORM, len(words) - at) + 1 if self.forms else 0):
                if found := self.forms.get(" ".join(words[at : at + length])):
                    size, form = length, found
            written += form.split(" ")
            at += size
        parted = {
            at
            for at, kind in _places(tuple(written))
            if self.joints.get(kind, kind[1] == " " and "漢" not in kind)
        }
        return _with_joints("".join(written), parted)

    def to_state(self) -> State:
        return dict(vars(self))


def _in_case(word: str, case: str, is_first: bool) -> str:
    return word.lower() if case == "capital" and not is_first else _CASES[case](word)


def _forms(values: Iterable[tuple[str, str]], normalise: Normalise) -> dict[str, str]:
    """The commonest writing of each normalised phrase in `values`, which come with their case."""
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    spoken = cache(lambda word: " ".join(normalise((word,))))
    runs: dict[str, Counter[str]] = defaultdict(Counter)
    for value, case in values:
        words = split_units(value.replace("_", " ").split(), "mixed")
        for at, word in enumerate(words):
            if phrase := spoken(word):
                is_plain = _in_case(phrase, case, is_first=at == 0) == word
                votes[phrase]["" if is_plain else word] += 1
                for run in (words[at:end] for end in range(at + 2, min(at + 3, len(words)) + 1)):
                    parts = list(map(spoken, run))
                    # A run is a form if a mark vanishes inside it, and else only a rival to one.
                    own = votes if parts[-1] and not all(parts) else runs
                    if parts[-1]:
                        own[" ".join(filter(None, parts))][" ".join(run)] += 1
    for phrase, counts in votes.items():
        counts.update(runs.get(phrase, ()))
    forms = {phrase: counts.most_common(1)[0][0] for phrase, counts in votes.items()}
    if any(form.isdigit() for form in forms.values()):
        numbers = {spoken(str(number)): str(number) for number in range(NUMBERS)}
        seen = [forms[phrase] for phrase in numbers if phrase in forms]
        if 2 * sum(map(str.isdigit, seen)) > len(seen):
            forms = numbers | forms
    return {phrase: form for phrase, form in forms.items() if form}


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
