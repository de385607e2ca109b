"""What a whole list says, as features weighted by each hypothesis's posterior."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from operator import add
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz, process

from rescore.core.candidate import Group
from rescore.core.meaning import Classes, atom_names, split_atom
from rescore.core.nbest import Words
from rescore.core.table import Ints
from rescore.rescoring.meanings.base import Posteriors
from rescore.rescoring.meanings.ngram_keys import BIAS, Runs, Singles, Tokens, list_features

# Words this like a class's phrase, out of 100, suggest its value. Large classes take too long.
NEARLY, MOST_PHRASES_TO_COMPARE = 80, 5000

Hints = Sequence[tuple[str, str]]


class Evidence(NamedTuple):
    """What some lists say. List i has the `keys` and `values` from `starts[i]` on.

    These are its common features, which speak for or against every atom. Those in `of_atoms` speak
    only of the atom that they are under. They never name the value, so what they learn holds for
    values absent from training.
    """

    keys: Ints
    values: Singles
    starts: Ints
    of_atoms: Sequence[Mapping[str, Mapping[str, float]]]


class Describer:
    """`names` are the names of the atoms that take a value.

    Without `uses_parses`, the meanings of the hypotheses are no evidence.
    """

    def __init__(self, classes: Classes, names: Iterable[str], uses_parses: bool = True) -> None:
        self.classes = classes
        self.names = tuple(names)
        self.uses_parses = uses_parses
        self._filled: dict[str | None, list[str]] = defaultdict(list)
        for name in self.names:
            self._filled[classes.filling(name)].append(name)
        self._spellings: list[tuple[str, str, str]] = []
        phrases = chain.from_iterable(of_class.values() for of_class in classes.phrases.values())
        if sum(map(len, phrases)) <= MOST_PHRASES_TO_COMPARE:
            self._spellings = [
                ("".join(phrase), of_class, value)
                for of_class, values in classes.phrases.items()
                for value, phrases in values.items()
                for phrase in phrases
            ]
        self._within_reach = lru_cache(1 << 8)(self._spellings_within_reach)
        self._sentence = lru_cache(1 << 15)(self._describe_sentence)
        self._near = lru_cache(1 << 16)(self._near_values)

    def __call__(self, groups: Sequence[Group], posteriors: Posteriors, tokens: Tokens) -> Evidence:
        """Tokens that are new are added to `tokens`."""
        numbers: dict[Words, int] = {}
        lists = [[numbers.setdefault(c.words, len(numbers)) for c in g.candidates] for g in groups]
        described = list(map(self._sentence, numbers))
        sentences = [
            s for pair in zip(numbers, described, strict=True) for s in (pair[0], pair[1][0])
        ]
        contexts = [_context_tokens(tuple(group.context)) for group in groups]
        common = list_features(
            _numbered(sentences, tokens),
            Runs.of(lists),
            np.fromiter(chain.from_iterable(posteriors), np.float64),
            _numbered(contexts, tokens),
            tokens[""],
            tokens[BIAS],
        )
        of_atoms = [
            self._of_atoms(group, own, [described[number][1] for number in of_list])
            for group, own, of_list in zip(groups, posteriors, lists, strict=True)
        ]
        return Evidence(*common, of_atoms)

    def _of_atoms(
        self, group: Group, posteriors: Sequence[float], hints: Sequence[Hints]
    ) -> dict[str, dict[str, float]]:
        masses: dict[tuple[str, str], float] = defaultdict(float)
        for candidate, posterior, own in zip(group.candidates, posteriors, hints, strict=True):
            for hint in own:
                masses[hint] += posterior
            if self.uses_parses and candidate.parse:
                for atom in sorted(candidate.parse.meaning):
                    masses[atom, "parsed"] += posterior
        of_atoms: dict[str, dict[str, float]] = defaultdict(dict)
        for (atom, feature), mass in masses.items():
            of_atoms[atom][feature] = mass
        in_context = _values_in(tuple(group.context))
        for atom, features in of_atoms.items():
            name, value = split_atom(atom)
            for kind in ("parsed", "mentioned"):
                if kind in features:
                    root = math.sqrt(features[kind])
                    features |= {f"{kind} root": root, f"{kind} at all": 1, f"{name} {kind}": root}
            if value in in_context:
                features |= {f"{name} in context": 1, f"{name} in {in_context[value]}": 1}
        return of_atoms

    def _describe_sentence(self, words: Words) -> tuple[Words, Hints]:
        """Its words with classes put in, if it has any, and (atom, hint) for each value in it."""
        padded, hints, mentioned = ("", *words, ""), [], set()
        for start, end, of_class, value in self.classes.mentions(words):
            mentioned.add((of_class, value))
            for name in self._filled.get(of_class, ()):
                around = (f"{name} after {padded[start]}", f"{name} before {padded[end + 1]}")
                hints += [(f"{name}={value}", hint) for hint in ("mentioned", *around)]
        if self._spellings:
            texts = chain(words, map(add, words, words[1:]))
            for of_class, value, hint in chain.from_iterable(map(self._near, texts)):
                if (of_class, value) not in mentioned:
                    hints += [(f"{n}={value}", hint) for n in self._filled.get(of_class, ())]
        return self.classes.abstract(words) if mentioned else (), list(dict.fromkeys(hints))

    def _near_values(self, text: str) -> list[tuple[str, str, str]]:
        spelled, owners = self._within_reach(len(text))
        found = process.extract(text, spelled, scorer=fuzz.ratio, score_cutoff=NEARLY, limit=3)
        return [(*owners[at], f"nearly {like // 10:.0f}") for _, like, at in found]

    def _spellings_within_reach(self, length: int) -> tuple[list[str], list[tuple[str, str]]]:
        """Those that a text of this length can be nearly like, and the class and value of each.

        The likeness of two texts is at most the shorter one's length over their mean length.
        """
        kept = [
            (spelling, (of_class, value))
            for spelling, of_class, value in self._spellings
            if 200 * min(length, len(spelling)) >= NEARLY * (length + len(spelling))
        ]
        return [spelling for spelling, _ in kept], [owner for _, owner in kept]


@lru_cache(1 << 12)
def _context_tokens(context: tuple[str, ...]) -> Words:
    """The situation, which is the names of the context's atoms, and then all that it holds."""
    if not context:
        return ()
    names = atom_names(context)
    situation = "|".join(names)
    return situation, *dict.fromkeys((*sorted(context), *names, situation))


@lru_cache(1 << 12)
def _values_in(context: tuple[str, ...]) -> dict[str | None, str]:
    return {value: name for name, value in map(split_atom, sorted(context)) if value}


def _numbered(runs: Sequence[Words], tokens: Tokens) -> Runs:
    items = np.fromiter(map(tokens.__getitem__, chain.from_iterable(runs)), np.int64)
    return Runs(items, np.cumsum([0, *map(len, runs)]))
