"""What a whole list says, as named features weighted by each hypothesis's posterior."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rapidfuzz import fuzz, process

from rescore.core.meaning import Classes, atom_names, split_atom
from rescore.core.nbest import Words
from rescore.scorers.base import Group
from rescore.scorers.word_ngrams import word_ngrams

BIAS = "\t\tbias"
CONJUNCTION_WEIGHT = 0.5
# Pairs with up to this many words between them survive a misheard word, where n-grams do not.
GAPS = 3
# Words this like a class's phrase, out of 100, suggest its value. Large classes take too long.
NEARLY, MOST_PHRASES_TO_COMPARE = 80, 5000


class Evidence(NamedTuple):
    """`common` speaks for or against every atom; `of_atoms` only of the atom that it is under.

    The latter never name the value, so what they learn holds for values absent from training.
    """

    common: Mapping[str, float]
    of_atoms: Mapping[str, Mapping[str, float]]


class Describer:
    """`names` are the names of the atoms that take a value."""

    def __init__(self, classes: Classes, names: Iterable[str]) -> None:
        self.classes = classes
        self.names = tuple(names)
        self._filled: dict[str | None, list[str]] = defaultdict(list)
        for name in self.names:
            self._filled[classes.filling(name)].append(name)
        self._spellings = [
            ("".join(phrase), of_class, value)
            for of_class, values in classes.phrases.items()
            for value, phrases in values.items()
            for phrase in phrases
        ]
        self._spelled = [spelling for spelling, _, _ in self._spellings]
        self._sentence = lru_cache(1 << 14)(self._describe_sentence)
        self._near = lru_cache(1 << 16)(self._near_values)

    def __call__(self, group: Group, posteriors: Sequence[float]) -> Evidence:
        masses: dict[str, float] = defaultdict(float)
        of_atoms: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for candidate, posterior in zip(group.candidates, posteriors, strict=True):
            ngrams, hints = self._sentence(candidate.words)
            for ngram in ngrams:
                masses[ngram] += posterior
            for atom, hint in hints:
                of_atoms[atom][hint] += posterior
            for atom in sorted(candidate.meaning):
                of_atoms[atom]["parsed"] += posterior
        in_context = {
            value: name for name, value in map(split_atom, sorted(group.context)) if value
        }
        for atom, features in of_atoms.items():
            name, value = split_atom(atom)
            for hint in ("parsed", "mentioned"):
                if hint in features:
                    root = math.sqrt(features[hint])
                    features |= {f"{hint} root": root, f"{hint} at all": 1, f"{name} {hint}": root}
            if value in in_context:
                features |= {f"{name} in context": 1, f"{name} in {in_context[value]}": 1}
        return Evidence(_common(masses, group.context), of_atoms)

    def _describe_sentence(self, words: Words) -> tuple[list[str], list[tuple[str, str]]]:
        """Its n-grams and pairs, and (atom, hint) for each value that it spells, or nearly."""
        padded, hints, mentioned = ("", *words, ""), [], set()
        for start, end, of_class, value in self.classes.mentions(words):
            mentioned.add((of_class, value))
            for name in self._filled.get(of_class, ()):
                around = (f"{name} after {padded[start]}", f"{name} before {padded[end + 1]}")
                hints += [(f"{name}={value}", hint) for hint in ("mentioned", *around)]
        if len(self._spelled) <= MOST_PHRASES_TO_COMPARE:
            for text in (*words, *map("".join, pairwise(words))):
                for of_class, value, hint in self._near(text):
                    if (of_class, value) not in mentioned:
                        hints += [(f"{n}={value}", hint) for n in self._filled.get(of_class, ())]
        tokens = self.classes.abstract(words) if mentioned else words
        apart = (f"{one} _ {far}" for at, one in enumerate(tokens, 2) for far in tokens[at:][:GAPS])
        return [*word_ngrams(words, tokens), *dict.fromkeys(apart)], list(dict.fromkeys(hints))

    def _near_values(self, text: str) -> list[tuple[str, str, str]]:
        found = process.extract(
            text, self._spelled, scorer=fuzz.ratio, score_cutoff=NEARLY, limit=3
        )
        return [(*self._spellings[at][1:], f"nearly {like // 10:.0f}") for _, like, at in found]


def _common(masses: Mapping[str, float], context: Sequence[str]) -> dict[str, float]:
    """Square roots give doubtful words a voice, and the scale keeps long lists from shouting."""
    scale = math.sqrt(3) / sum(masses.values()) ** 0.25
    common = {ngram: scale * math.sqrt(mass) for ngram, mass in masses.items()}
    if context:
        names = atom_names(context)
        situation = "|".join(names)
        words = [(ngram, value) for ngram, value in common.items() if " " not in ngram]
        common |= {f"{situation}\t{word}": CONJUNCTION_WEIGHT * value for word, value in words}
        common |= {f"\t{atom}": 1.0 for atom in (*sorted(context), *names, situation)}
    return common | {BIAS: 1.0}
