"""Meanings as sets of atoms, and the classes that fill them with values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rescore.core.nbest import Words
from rescore.core.state import State

# An atom is `name` or `name=value`, with `_` for a space. The empty set is no answer.
Meaning = frozenset[str]


def split_atom(atom: str) -> tuple[str, str | None]:
    name, equals, value = atom.partition("=")
    return name, value if equals else None


def atom_names(atoms: Iterable[str]) -> list[str]:
    """The distinct names, sorted."""
    return sorted({split_atom(atom)[0] for atom in atoms})


class Mention(NamedTuple):
    """`words[start:end]` spell a value of a class."""

    start: int
    end: int
    name: str
    value: str


class _PhraseIndex(NamedTuple):
    """The lengths of the phrases that each word starts, longest first, and what each spells."""

    lengths: dict[str, list[int]]
    spelled: dict[Words, list[tuple[str, str]]]


@dataclass(frozen=True)
class Classes:
    """For each class, for each value as atoms write it, the phrases that spell the value."""

    phrases: Mapping[str, Mapping[str, tuple[Words, ...]]] = field(default_factory=dict)

    @classmethod
    def of_values(cls, values: Mapping[str, Iterable[str]]) -> Classes:
        """Each value is spelled as itself, with a space for `_`.

        >>> Classes.of_values({"contact": ["Mary Jane"]}).phrases
        {'contact': {'Mary_Jane': (('Mary', 'Jane'),)}}
        """
        return cls(
            {
                name: {"_".join(t.split()): (tuple(t.replace("_", " ").split()),) for t in texts}
                for name, texts in values.items()
            }
        )

    def __bool__(self) -> bool:
        return bool(self.phrases)

    def filling(self, atom_name: str) -> str | None:
        """The class that fills an atom: `food` fills `food` and `anything.food`."""
        if atom_name in self.phrases:
            return atom_name
        _, dot, rest = atom_name.partition(".")
        return self.filling(rest) if dot else None

    def mentions(self, words: Words) -> Iterator[Mention]:
        """Longest matches from left to right; a phrase in several classes comes once for each."""
        lengths, end = self._index.lengths, 0
        for start, word in enumerate(words):
            if word in lengths and start >= end:
                for mention in self.mentions_at(words, start):
                    end = mention.end
                    yield mention

    def mentions_at(self, words: Words, start: int) -> list[Mention]:
        """The longest phrase that starts there, once for each class that has it."""
        lengths, spelled = self._index
        for length in lengths.get(words[start], ()):
            phrase = words[start : start + length]
            if len(phrase) == length and phrase in spelled:
                return [Mention(start, start + length, *owner) for owner in spelled[phrase]]
        return []

    def respelled(self, respell: Callable[[Words], Words]) -> Classes:
        """The same values, with each phrase rewritten; one that comes out empty is left out."""
        return Classes(
            {
                name: {value: tuple(filter(None, map(respell, said))) for value, said in of.items()}
                for name, of in self.phrases.items()
            }
        )

    def in_case_of(self, words: Iterable[str]) -> Classes:
        """The phrases in the case that these words are written in. The values keep their own.

        >>> Classes.of_values({"contact": ["Zoe"]}).in_case_of(["call", "anna"]).phrases
        {'contact': {'Zoe': (('zoe',),)}}
        """
        vocabulary = set(words)
        text = "".join(vocabulary)
        if text.islower() or text.isupper():
            change = str.lower if text.islower() else str.upper
            return self.respelled(lambda phrase: tuple(change(" ".join(phrase)).split()))
        written = {word.casefold(): word for word in sorted(vocabulary)}
        return self.respelled(
            lambda phrase: tuple(
                word if word in vocabulary else written.get(word.casefold(), word)
                for word in phrase
            )
        )

    def abstract(self, words: Words) -> Words:
        """The words with each mention replaced by `<class>`."""
        if self._index.lengths.keys().isdisjoint(words):
            return words
        tokens: list[str] = []
        done = 0
        for mention in self.mentions(words):
            if mention.start >= done:
                tokens += [*words[done : mention.start], f"<{mention.name}>"]
                done = mention.end
        return (*tokens, *words[done:])

    @cached_property
    def _index(self) -> _PhraseIndex:
        spelled: dict[Words, list[tuple[str, str]]] = {}
        for name, values in self.phrases.items():
            for value, phrases in values.items():
                for phrase in filter(None, phrases):
                    spelled.setdefault(phrase, []).append((name, value))
        lengths: dict[str, list[int]] = {}
        for word, length in sorted({(phrase[0], len(phrase)) for phrase in spelled}, reverse=True):
            lengths.setdefault(word, []).append(length)
        return _PhraseIndex(lengths, spelled)

    def to_state(self) -> State:
        return {
            name: {value: [" ".join(p) for p in phrases] for value, phrases in values.items()}
            for name, values in self.phrases.items()
        }

    @classmethod
    def from_state(cls, state: State) -> Classes:
        return cls(
            {
                name: {value: tuple(tuple(t.split()) for t in texts) for value, texts in of.items()}
                for name, of in state.items()
            }
        )
