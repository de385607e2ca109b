"""The values that classes have: those that a model was trained with, and those added since."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from rescore.core.meaning import Classes, Mention, split_atom
from rescore.core.nbest import Words
from rescore.rescoring.directories.entries import Directory, tokens_of

if TYPE_CHECKING:
    from rescore.grammar.grammar import Grammar

# More members than any one list needs as stand-ins.
STAND_INS = 64
# A class that has no values until they are added still needs members to stand in for them.
PLACEHOLDERS = 4


class Members:
    """Classes, indexed for exact and for inexact matching when either is first needed."""

    def __init__(self, classes: Classes) -> None:
        self.classes = classes
        self.directories = {name: Directory(values) for name, values in classes.phrases.items()}

    def mentions_at(self, tokens: Words, start: int) -> list[Mention]:
        """The longest phrases that start there, whatever their case. See `tokens_of`."""
        return self._folded.mentions_at(tokens, start)

    @cached_property
    def has_capitals(self) -> bool:
        phrases = (p for of in self.classes.phrases.values() for said in of.values() for p in said)
        text = "".join(word for phrase in phrases for word in phrase)
        return text != text.lower()

    @cached_property
    def _folded(self) -> Classes:
        return self.classes.respelled(tokens_of)


class KnownValues:
    """What a trained model knows of classes and of words.

    `given` are the user's classes, `learned` the classes as training extended them, and `atoms`
    training's counts of atoms.
    """

    def __init__(
        self, given: Members, grammar: Grammar | None, learned: Classes, atoms: Mapping[str, int]
    ) -> None:
        self.given, self._grammar, self._learned, self._atoms = given, grammar, learned, atoms
        self.stand_ins = cache(lambda name: _stand_ins(self.classes[name], self._atoms))
        self.directory = cache(self._directory)

    @cached_property
    def classes(self) -> Mapping[str, Mapping[str, Sequence[Words]]]:
        """Every class that values can be added to."""
        of_grammar = classes_of_grammar(self._grammar).phrases if self._grammar else {}
        return {**of_grammar, **self.given.classes.phrases, **self._learned.phrases}

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        return frozenset(tokens_of(tuple(self._grammar.vocabulary.words if self._grammar else ())))

    @cached_property
    def carrier_words(self) -> frozenset[str]:
        """The grammar's words that are in none of the given classes."""
        return self.vocabulary.difference(*(d.vocabulary for d in self.given.directories.values()))

    def _directory(self, name: str) -> Directory:
        return self.given.directories.get(name) or Directory(self.classes[name])


def with_placeholders(classes: Classes) -> Classes:
    """Gives each empty class members that nobody says, so that the grammar has a place for it."""
    return Classes(
        {
            name: values or {f"<{name}{n}>": ((f"<{name}{n}>",),) for n in range(PLACEHOLDERS)}
            for name, values in classes.phrases.items()
        }
    )


def classes_of_grammar(grammar: Grammar) -> Classes:
    """The lexical classes, by their labels. Of a rule that lists words, only the single words."""
    from rescore.grammar.grammar import FIXED_STATES, START

    count, phrases = len(grammar.categories), {}
    arcs = grammar.arcs
    arcs = arcs[(arcs["source"] < FIXED_STATES * count) & (arcs["source"] % FIXED_STATES == START)]
    arcs = arcs[(arcs["symbol"] >= count) & np.isfinite(grammar.states["end"][arcs["target"]])]
    for number, category in enumerate(grammar.categories):
        if category.label is None or category.skipped:
            continue
        values: dict[str, tuple[Words, ...]] = {}
        for phrase, value in grammar.values.get(category.name, {}).items():
            values[value] = (*values.get(value, ()), phrase)
        if not values and category.name == category.label and not category.tags:
            tokens = arcs["symbol"][arcs["source"] == FIXED_STATES * number + START] - count
            words = map(grammar.vocabulary.spelling, tokens.tolist())
            values = {word: ((word,),) for word in words}
        if values:
            phrases[category.label] = values
    return Classes(phrases)


def _stand_ins(values: Mapping[str, Sequence[Words]], atoms: Mapping[str, int]) -> list[str]:
    """Members to speak for added values, the most suitable first.

    The commonest member would lend a value its popularity, and the rarest its doubts, so they are
    taken from the upper quartile outward.
    """
    counts: Counter[str | None] = Counter()
    for atom, count in atoms.items():
        counts[split_atom(atom)[1]] += count
    ranked = sorted(_plainest(values), key=lambda value: -counts[value])
    typical = len(ranked) // 4
    return [*ranked[typical:], *reversed(ranked[:typical])][:STAND_INS]


def _plainest(values: Mapping[str, Sequence[Words]]) -> Iterator[str]:
    """Those that are said as they are written, unlike `dontcare`; or all, if there are none."""
    plain = [v for v, said in values.items() if said and "_".join(said[0]).lower() == v.lower()]
    return iter(plain or [value for value, said in values.items() if said])
