"""Learns how values are said: `centre` as "center" or "downtown", `moderate` as "moderately"."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from rapidfuzz.fuzz import ratio

from rescore.core.meaning import Classes, Meaning, Mention, split_atom
from rescore.core.nbest import Words
from rescore.grammar.induced.slots import Normalise

LONGEST_PHRASE = 4
# A phrase that looks like the value must mean it half of the time; any other, nearly always.
SIMILAR, SIMILAR_PRECISION, PRECISION = 70, 0.5, 0.8
# A value that is never spelled out and is this common is a concept of its own, like `dontcare`.
COMMON = 5


class Value(NamedTuple):
    of_class: str
    name: str


Labelled = Mapping[tuple[Words, Meaning], int]
Phrases = dict[str, dict[str, tuple[Words, ...]]]


def class_of(atom_name: str, classes: Classes) -> str:
    return classes.filling(atom_name) or atom_name.rpartition(".")[2]


def learn_spellings(examples: Labelled, given: Classes, normalise: Normalise = tuple) -> Classes:
    """The given classes, with the values and phrases that the examples show them to lack."""
    values = {example: _values(example[1], given) for example in examples}
    phrases: Phrases = {name: dict(of_class) for name, of_class in given.phrases.items()}
    for (words, _), labelled in values.items():
        for value in labelled:
            forms = _literal_forms(value.name, normalise)
            literal = [phrase for phrase in forms if _holds(words, phrase)]
            _add(phrases, value, literal[:1])

    known = Classes(phrases)
    said: Counter[Words] = Counter()
    said_for: defaultdict[Value, Counter[Words]] = defaultdict(Counter)
    frequency: Counter[Value] = Counter()
    unexplained = []
    for (words, meaning), labelled in values.items():
        mentions = [m for m in known.mentions(words) if Value(m.name, m.value) in labelled]
        free = list(dict.fromkeys(_free_phrases(words, mentions)))
        said.update(free)
        frequency.update(labelled)
        for value in labelled:
            if not any(Value(m.name, m.value) == value for m in mentions):
                said_for[value].update(free)
                unexplained.append((value, free, examples[words, meaning]))

    learned: Phrases = {name: dict(of_class) for name, of_class in phrases.items()}
    taken = {(name, p) for name, of in phrases.items() for ps in of.values() for p in ps}
    for value, free, times in unexplained:
        is_spelled = value.name in phrases.get(value.of_class, {})
        any_phrase = is_spelled or frequency[value] + times <= COMMON
        # A phrase that spells another value is a slip in the labels, not a new spelling.
        free = [phrase for phrase in free if (value.of_class, phrase) not in taken]
        _add(learned, value, _spelling(value.name, free, said_for[value], said, any_phrase))
    return Classes(learned)


def _spelling(
    value: str, free: list[Words], said_for: Counter[Words], said: Counter[Words], any_phrase: bool
) -> list[Words]:
    """The phrase of a sentence that most plausibly spells the value, if one does."""
    spaced = value.replace("_", " ").casefold()
    likeness = {phrase: ratio(spaced, " ".join(phrase).casefold()) for phrase in free}
    precision = {phrase: said_for[phrase] / said[phrase] for phrase in free}
    similar = [p for p in free if likeness[p] >= SIMILAR and precision[p] >= SIMILAR_PRECISION]
    if similar:
        return [max(similar, key=likeness.__getitem__)]
    # A longer phrase that is seen once is precise by accident.
    telling = [p for p in free if precision[p] >= PRECISION and (len(p) == 1 or said_for[p] > 1)]
    if not any_phrase or not telling:
        return []
    return [max(telling, key=lambda phrase: (said_for[phrase], -len(phrase), likeness[phrase]))]


def _values(meaning: Meaning, classes: Classes) -> list[Value]:
    atoms = map(split_atom, sorted(meaning))
    return list(dict.fromkeys(Value(class_of(n, classes), value) for n, value in atoms if value))


def _literal_forms(value: str, normalise: Normalise) -> list[Words]:
    spaced = value.replace("_", " ")
    forms = [tuple(form.split()) for form in (spaced, spaced.lower(), spaced.upper(), value)]
    return list(dict.fromkeys([*forms, normalise(forms[0])]))


def _holds(words: Words, phrase: Words) -> bool:
    return bool(phrase) and any(words[i : i + len(phrase)] == phrase for i in range(len(words)))


def _free_phrases(words: Words, mentions: list[Mention]) -> Iterator[Words]:
    taken = {position for mention in mentions for position in range(mention.start, mention.end)}
    for start in range(len(words)):
        for end in range(start + 1, min(start + LONGEST_PHRASE, len(words)) + 1):
            if end - 1 in taken:
                break
            yield words[start:end]


def _add(phrases: Phrases, value: Value, new: Iterable[Words]) -> None:
    for phrase in new:
        of_class = phrases.setdefault(value.of_class, {})
        if phrase not in of_class.get(value.name, ()):
            of_class[value.name] = (*of_class.get(value.name, ()), phrase)
