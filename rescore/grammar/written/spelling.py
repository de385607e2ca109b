"""Makes the words of rules, classes and transcripts spell alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, groupby

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.rules import (
    Choice,
    Expansion,
    Marked,
    Reference,
    Repeat,
    Rule,
    Series,
    Word,
    function_of,
    names_below,
    parts_of,
)
from rescore.grammar.open_vocabulary import loose_spelling

Normalise = Callable[[Words], Words]


class Respeller:
    """Replaces a word by the first known one that differs only in case or punctuation.

    >>> Respeller(["call", "Zoe"])(["Call", "zoe,", "Now"])
    ('call', 'Zoe', 'Now')
    """

    def __init__(self, known: Iterable[str]) -> None:
        self._known = dict.fromkeys(known)
        self._first = {loose_spelling(word): word for word in reversed(self._known)}

    def __call__(self, words: Sequence[str]) -> Words:
        known, first = self._known, self._first
        return tuple(w if w in known else first.get(loose_spelling(w), w) for w in words)


def normalised(rules: Sequence[Rule], normalise: Normalise) -> list[Rule]:
    """The rules with each run of words normalised as a phrase."""

    def convert(part: Expansion) -> Expansion:
        match part:
            case Word():
                return convert(Series((part,)))
            case Series(items):
                converted: list[Expansion] = []
                for are_words, run in _runs(items):
                    if are_words:
                        converted += map(Word, normalise(_texts(run)))
                    else:
                        converted += map(convert, run)
                return converted[0] if len(converted) == 1 else Series(tuple(converted))
            case Choice(options, weights):
                return Choice(tuple(map(convert, options)), weights)
            case Repeat(item) | Marked(item):
                return replace(part, item=convert(item))
        return part

    return [replace(rule, body=convert(rule.body)) for rule in rules]


def written_forms(
    rules: Mapping[str, Sequence[Rule]], normalise: Normalise
) -> dict[str, dict[Words, str]]:
    """For each tag that may take words as a value, how the phrases below it were written.

    A tag whose words normalising leaves alone is not listed. The first form of a phrase is kept.
    """
    tagged: dict[str, list[Expansion]] = {}
    for rule in chain(*rules.values()):
        for part in parts_of(rule.body):
            if isinstance(part, Marked):
                for tag in part.tags:
                    if tag.endswith("=") or function_of(tag):
                        tagged.setdefault(tag, []).append(part.item)
    spoken = cache(normalise)
    found = {}
    for tag, items in tagged.items():
        names = (p.name for item in items for p in parts_of(item) if isinstance(p, Reference))
        bodies = [rule.body for name in names_below(names, rules) for rule in rules.get(name, ())]
        forms: dict[Words, str] = {}
        for phrase in chain.from_iterable(map(_phrases, (*items, *bodies))):
            forms.setdefault(spoken(phrase), "_".join(phrase))
        if any(form != "_".join(words) for words, form in forms.items()):
            # An unchanged phrase stays too, where a changed one might otherwise claim part of it.
            found[tag] = {w: form for w, form in forms.items() if w and (form,) != w}
    return found


def classes_as_the_rules_spell(
    classes: Classes, names: Sequence[str], rules: Iterable[Rule]
) -> Classes:
    """The named classes, with one spelling for each word.

    The parser gives a word one number, so `Living Room` could not be found where the rules have
    `room`. A phrase keeps its spelling if it would otherwise become another value's.
    """
    of_rules = dict.fromkeys(word for rule in rules for word in _texts(parts_of(rule.body)))
    phrases = (p for name in names for spelled in classes.phrases[name].values() for p in spelled)
    words = of_rules | dict.fromkeys(chain.from_iterable(phrases))
    first = {loose_spelling(word): word for word in reversed(words)}
    if len(first) == len(words):
        return classes
    respell = Respeller([*of_rules, *first.values()])
    respelled: dict[str, dict[str, tuple[Words, ...]]] = {name: {} for name in names}
    for name in names:
        values = classes.phrases[name]
        owners = {phrase: value for value, spelled in values.items() for phrase in spelled}
        for value, spelled in values.items():
            pairs = zip(spelled, map(respell, spelled), strict=True)
            kept = (new if owners.setdefault(new, value) == value else old for old, new in pairs)
            respelled[name][value] = tuple(dict.fromkeys(kept))
    return Classes(respelled)


def _phrases(expansion: Expansion) -> Iterator[Words]:
    """Each run of words, and each word alone."""
    for part in parts_of(expansion):
        if isinstance(part, Word):
            yield (part.text,)
        elif isinstance(part, Series):
            yield from (_texts(run) for are_words, run in _runs(part.items) if are_words)


def _runs(items: Sequence[Expansion]) -> list[tuple[bool, list[Expansion]]]:
    """The runs of words and the runs of other parts, each with which of the two it is."""
    runs = groupby(items, lambda item: isinstance(item, Word))
    return [(are_words, list(run)) for are_words, run in runs]


def _texts(parts: Iterable[Expansion]) -> Words:
    return tuple(part.text for part in parts if isinstance(part, Word))
