"""Meanings as sets of atoms, and the classes that fill them with values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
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


@dataclass(frozen=True)
class Classes:
    """For each class, for each value as atoms write it, the phrases that spell the value."""

    phrases: Mapping[str, Mapping[str, tuple[Words, ...]]] = field(default_factory=dict)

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
        index, end = self._by_first_word, 0
        for start, word in enumerate(words):
            if word in index and start >= end:
                for phrase, name, value in index[word]:
                    if start + len(phrase) < end:
                        break
                    if words[start : start + len(phrase)] == phrase:
                        end = start + len(phrase)
                        yield Mention(start, end, name, value)

    def abstract(self, words: Words) -> Words:
        """The words with each mention replaced by `<class>`."""
        if self._by_first_word.keys().isdisjoint(words):
            return words
        tokens: list[str] = []
        done = 0
        for mention in self.mentions(words):
            if mention.start >= done:
                tokens += [*words[done : mention.start], f"<{mention.name}>"]
                done = mention.end
        return (*tokens, *words[done:])

    @cached_property
    def _by_first_word(self) -> dict[str, list[tuple[Words, str, str]]]:
        index: dict[str, list[tuple[Words, str, str]]] = {}
        for name, values in self.phrases.items():
            for value, phrases in values.items():
                for phrase in filter(None, phrases):
                    index.setdefault(phrase[0], []).append((phrase, name, value))
        for entries in index.values():
            entries.sort(key=lambda entry: -len(entry[0]))
        return index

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
