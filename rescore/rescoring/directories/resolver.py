"""Lets a model understand values that it was not trained with, or that were misheard.

Before a list is scored, an added value is replaced by a known member of its class, and a misheard
or spelled-out entry of a directory by the entry itself. The parser, the scorers and the pool then
meet only words that they know. Afterwards the words and the values are put back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache, partial
from typing import TYPE_CHECKING

from rescore.core.candidate import Group
from rescore.core.errors import RescoreError, suggest
from rescore.core.meaning import Classes, Meaning, split_atom
from rescore.core.nbest import NBestList, Words
from rescore.core.state import State
from rescore.rescoring.directories.confusions import Heard
from rescore.rescoring.directories.finder import Finder, Labelled
from rescore.rescoring.directories.members import KnownValues, Members
from rescore.rescoring.directories.resolution import Resolution
from rescore.rescoring.directories.rewriting import swapped
from rescore.rescoring.scored_lists import ScoredLists

if TYPE_CHECKING:
    from rescore.grammar.grammar import Grammar
    from rescore.grammar.parser import Parser
    from rescore.rescoring.evidence import Doubts

# A class of this many values is a directory: training cannot have heard most of them.
SMALLEST_DIRECTORY = 200
REQUESTS_REMEMBERED = 16


@dataclass(frozen=True)
class Directories:
    """The user's classes, a finder for each large one, and the values added for all lists."""

    classes: Classes = field(default_factory=Classes)
    finders: Mapping[str, Finder] = field(default_factory=dict)
    added: Sequence[Members] = ()

    @classmethod
    def fit(
        cls,
        classes: Classes,
        grammar: Grammar | None,
        lists: Iterable[tuple[Group, Meaning]],
    ) -> Directories:
        """`lists` are training lists with their meanings. There need be none."""
        large = [name for name, of in classes.phrases.items() if len(of) >= SMALLEST_DIRECTORY]
        if not large:
            return cls(classes)
        finders: dict[str, Finder] = {}
        fitted = cls(classes, finders)
        known = KnownValues(fitted.members, grammar, Classes(), {})
        heard = [(Heard.of([c.words for c in g.candidates]), meaning) for g, meaning in lists]
        for name in large:
            labelled = [Labelled(own, values_in(meaning, name, classes)) for own, meaning in heard]
            finders[name] = Finder.fit(known.directory(name), labelled, known.carrier_words)
        return fitted

    @cached_property
    def members(self) -> Members:
        return Members(self.classes)

    def to_state(self) -> State:
        finders = {name: finder.to_state() for name, finder in self.finders.items()}
        return {"classes": self.classes.to_state(), "finders": finders}

    @classmethod
    def from_state(cls, state: State) -> Directories:
        finders = {name: Finder.from_state(own) for name, own in state["finders"].items()}
        return cls(Classes.from_state(state["classes"]), finders)


def values_in(meaning: Meaning, name: str, classes: Classes) -> list[str]:
    """The meaning's values for the class, listed or not. A written rule may give any name."""
    atoms, listed = map(split_atom, sorted(meaning)), classes.phrases[name]
    return [
        value
        for atom_name, value in atoms
        if value and classes.filling(atom_name) in ((name, None) if value in listed else (name,))
    ]


class Resolver:
    """Threads may share it: all that belongs to one list is in that list's `Resolution`."""

    def __init__(
        self,
        directories: Directories,
        parser: Parser | None,
        normalise: Callable[[Words], Words],
        learned: Classes,
        atoms: Mapping[str, int],
        n: int | None = None,
    ) -> None:
        """`learned` are the classes as training extended them, and `atoms` its counts of atoms.

        Only the first `n` hypotheses are evidence for an entry.
        """
        self._n = n
        self._directories, self._parser, self._normalise = directories, parser, normalise
        grammar = parser.grammar if parser else None
        self._known = KnownValues(directories.members, grammar, learned, atoms)
        self._finder = cache(self._find_finder)
        # By content, so that a caller's values are indexed once for all of their turns.
        self._members_of = lru_cache(REQUESTS_REMEMBERED)(self._indexed)

    def with_values(self, classes: Classes) -> Directories:
        """The directories with more values for all lists."""
        self._check(classes.phrases, "values are added to")
        members = Members(classes.respelled(self._normalise))
        return replace(self._directories, added=(members, *self._directories.added))

    def score(
        self, groups: Sequence[Group], score: Callable[[Sequence[Group]], ScoredLists]
    ) -> ScoredLists:
        """Scores the lists in words that the model knows, and gives them back in their own."""
        resolutions = {
            at: self._resolution(group) for at, group in enumerate(groups) if self._concerns(group)
        }
        if not resolutions:
            return score(groups)
        sentences = [words for own in resolutions.values() for words in own.new_sentences()]
        found = self._parser.parse(sentences) if self._parser else [None] * len(sentences)
        parses = dict(zip(sentences, found, strict=True))
        known, real = list(groups), list(groups)
        for at, own in resolutions.items():
            known[at], real[at] = own.groups(parses)
        scored = replace(score(known), groups=real)
        added = {at: own for at, own in resolutions.items() if own.stand_ins}
        if scored.checks:
            checks = list(scored.checks)
            for at, own in added.items():
                checks[at] = partial(_doubts, checks[at], known[at], own)
            scored = replace(scored, checks=checks)
        if scored.meanings is None:
            return scored
        meanings, offsets = scored.meanings.meanings.copy(), scored.meanings.table.offsets
        for at, own in added.items():
            for row in range(offsets[at], offsets[at + 1]):
                meanings[row] = frozenset(swapped(meanings[row], own.originals))
        return replace(scored, meanings=replace(scored.meanings, meanings=meanings))

    def _concerns(self, group: Group) -> bool:
        directories = self._directories
        if directories.finders or directories.added or group.request.classes:
            return True
        if not directories.classes:
            return False
        text = "".join(["".join(candidate.words) for candidate in group.candidates])
        return directories.members.has_capitals or text != text.lower()

    def _resolution(self, group: Group) -> Resolution:
        added = [*self._own_values(group.request), *self._directories.added]
        large = self._directories.finders
        names = dict.fromkeys([*large, *(name for of in added for name in of.directories)])
        finders = {name: self._finder(name) for name in names}
        return Resolution(group, self._known, added, finders, large, self._n)

    def _own_values(self, request: NBestList) -> list[Members]:
        if not request.classes:
            return []
        self._check(request.classes, f"utterance {request.id!r} adds values to")
        for name, values in request.classes.items():
            if isinstance(values, str) or not set(map(type, values)) <= {str}:
                cause = f"utterance {request.id!r} needs a list of strings for the class {name!r}"
                raise RescoreError(cause)
        return [self._members_of(tuple((n, tuple(of)) for n, of in request.classes.items()))]

    def _indexed(self, values: tuple[tuple[str, tuple[str, ...]], ...]) -> Members:
        return Members(Classes.of_values(dict(values)).respelled(self._normalise))

    def _find_finder(self, name: str) -> Finder:
        if name in self._directories.finders:
            return self._directories.finders[name]
        return Finder.untrained(self._known.directory(name), self._known.carrier_words)

    def _check(self, names: Iterable[str], what: str) -> None:
        known = self._known.classes
        for name in names:
            if name not in known:
                advice = suggest(name, known) if known else "it has no classes at all"
                raise RescoreError(f"{what} the class {name!r}, which the model lacks; {advice}")


def _doubts(
    check: Callable[[Meaning], Doubts], known: Group, resolution: Resolution, meaning: Meaning
) -> Doubts:
    """The check has seen the list with its stand-ins, so it is asked about those."""
    as_heard = meaning & frozenset().union(*(candidate.meaning for candidate in known.candidates))
    doubts = check(as_heard.union(swapped(meaning - as_heard, resolution.stand_ins)))
    return {
        kind: " ".join(swapped(cause.split(" "), resolution.originals))
        for kind, cause in doubts.items()
    }
