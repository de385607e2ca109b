"""Works out which values one list says, and how to say the same in words that the model knows."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from rescore.core.candidate import Group
from rescore.core.meaning import Mention, split_atom
from rescore.core.nbest import Words
from rescore.core.sounds import likeness
from rescore.core.tree import Parse
from rescore.rescoring.directories.confusions import Heard
from rescore.rescoring.directories.entries import tokens_of
from rescore.rescoring.directories.finder import Finder, Finding
from rescore.rescoring.directories.members import KnownValues, Members
from rescore.rescoring.directories.rewriting import (
    Change,
    Evidence,
    Place,
    ResolvedGroup,
    Rewritten,
    restored,
    rewrite,
    swapped,
)
from rescore.rescoring.directories.search import Rival

# An entry at least this probable replaces the words that were heard for it.
WORTH_PARSING = 0.1
# Where nothing is known of the recogniser's errors, words must be this like an entry to mean it.
LEAST_LIKENESS = 0.85
# How far tuning may raise the odds that an entry was said at all. On the EVI names, a higher
# figure gained no score and accepted more names that are not listed.
LEEWAY = 2.0
# Ways to read one hypothesis, where a value is also an ordinary word or is in several classes.
MOST_READINGS = 16


class _Stretch(NamedTuple):
    """Tokens that say a value of one of several classes. `may_stay` if they may be as they are."""

    start: int
    end: int
    values: Sequence[tuple[str, str]]
    may_stay: bool


class _Reading(NamedTuple):
    """A rewritten hypothesis. `lost` counts the values that it leaves in unknown words."""

    sentence: Rewritten
    lost: int

    def merit(self, parse: Parse | None) -> tuple[bool, int, float]:
        if parse is None:
            return True, -self.lost, -math.inf
        return not self.sentence.spoils(parse), -self.lost, parse.logprob


class Resolution:
    """`added` has the values added for this list, those that take precedence first.

    `finders` has one for each class to search. Those in `large` are searched in every list, and
    the others only for added values that no hypothesis spells. `stand_ins` has one for each added
    value that the list says, and `originals` leads back from them.
    """

    def __init__(
        self,
        group: Group,
        known: KnownValues,
        added: Sequence[Members],
        finders: Mapping[str, Finder],
        large: Collection[str],
        n: int | None,
    ) -> None:
        self._group, self._known, self._added, self._n = group, known, added, n
        self._tokens = [tokens_of(candidate.words) for candidate in group.candidates]
        self._stretches = [list(self._spelled_values(c.words)) for c in group.candidates]
        self._places: list[Place] = []
        self._ceilings: dict[str, float] = {}
        for name, finder in finders.items():
            if name in large or self._lacks_value_of(name):
                self._search(name, finder, added_only=name not in large)
        self.stand_ins: dict[str, str] = {}
        self.originals: dict[str, str] = {}
        self._readings = [
            self._readings_of(candidate.words, stretches)
            for candidate, stretches in zip(group.candidates, self._stretches, strict=True)
        ]

    def new_sentences(self) -> list[Words]:
        """The sentences whose parses `groups` needs."""
        sentences = (reading.sentence for readings in self._readings for reading in readings)
        return [sentence.words for sentence in sentences if sentence.changes]

    def groups(self, parses: Mapping[Words, Parse | None]) -> tuple[Group, Group]:
        """The list in known words and values, and the list as it was heard, with its new parses."""
        group, swaps = self._group, self.stand_ins
        known, real = list(group.candidates), list(group.candidates)
        for at, (candidate, readings) in enumerate(zip(real, self._readings, strict=True)):
            if readings:
                found = [parses.get(one.sentence.words, candidate.parse) for one in readings]
                pairs = zip(readings, found, strict=True)
                (best, _), parse = max(pairs, key=lambda pair: pair[0].merit(pair[1]))
                known[at] = replace(candidate, words=best.words, parse=parse, times=None)
                real[at] = candidate.with_parse(restored(parse, best, self.originals))
        places = [
            Place(name, {swaps.get(value, value): own for value, own in values.items()})
            for name, values in self._places
        ]
        context = tuple(swapped(group.context, swaps))
        return (
            ResolvedGroup(group.id, known, context, group.request, places=places),
            ResolvedGroup(group.id, real, group.context, group.request, ceilings=self._ceilings),
        )

    def _spelled_values(self, words: Words) -> Iterator[_Stretch]:
        """The longest phrases from left to right, whatever their case."""
        tokens, start = tokens_of(words), 0
        while start < len(tokens):
            layers = [of.mentions_at(tokens, start) for of in (*self._added, self._known.given)]
            end = max((mention.end for layer in layers for mention in layer), default=start)
            first: dict[str, Mention] = {}
            for mention in (m for layer in layers for m in layer if m.end == end):
                first.setdefault(mention.name, mention)
            if first:
                values = [(mention.name, mention.value) for mention in first.values()]
                is_ordinary = self._known.vocabulary.issuperset(tokens[start:end])
                is_member = any(mention.end == end for mention in layers[-1])
                yield _Stretch(start, end, values, may_stay=is_ordinary and not is_member)
            start = max(end, start + 1)

    def _lacks_value_of(self, name: str) -> bool:
        """Whether the list has unknown words, and no value of the class."""
        stretches = (
            stretch for own in self._stretches[: self._n] for stretch in own if not stretch.may_stay
        )
        if any(of == name for stretch in stretches for of, _ in stretch.values):
            return False
        return not all(map(self._known.vocabulary.issuperset, self._tokens))

    def _search(self, name: str, finder: Finder, added_only: bool) -> None:
        added = [of.directories[name] for of in self._added if name in of.directories]
        heard = Heard.of([candidate.words for candidate in self._group.candidates[: self._n]])
        for finding in finder.find(heard, [*added, self._known.directory(name)]):
            best = finding.rivals[0]
            if added_only and not any(best.entry.value in of.phrases for of in added):
                continue
            self._describe(name, finding, finder.is_trained)
            if finding.probabilities[0] >= WORTH_PARSING:
                for at in range(len(best.spans)):
                    if self._supports(at, best, finder.is_trained):
                        self._repair(
                            at, _Stretch(*best.spans[at], [(name, best.entry.value)], False)
                        )

    def _describe(self, name: str, finding: Finding, is_trained: bool) -> None:
        values, stated = {}, {value for own in self._stretches[0] for _, value in own.values}
        for rival, probability in zip(*finding, strict=True):
            value, features = rival.entry.value, rival.features
            values[value] = Evidence(probability, (features.sound + features.written) / 2)
            if not any(self._supports(at, rival, is_trained) for at in range(len(rival.spans))):
                ceiling = 0.0
            else:
                # Tuned weights choose among the rivals, and know which values are popular.
                odds = LEEWAY * finding.listed
                ceiling = odds / (odds + 1 - finding.listed) if is_trained else probability
            if value not in stated:
                self._ceilings[value] = max(ceiling, self._ceilings.get(value, 0.0))
        self._places.append(Place(name, values))

    def _supports(self, at: int, rival: Rival, is_trained: bool) -> bool:
        """Whether a hypothesis may have said the entry."""
        start, end = rival.spans[at]
        tokens = self._tokens[at][start:end]
        if not tokens or rival.gains[at] <= 0:
            return False
        if is_trained:
            return True
        spellings = filter(None, [rival.entry.spelling, rival.entry.reordered()])
        return any(likeness("".join(tokens), own).mean >= LEAST_LIKENESS for own in spellings)

    def _repair(self, at: int, found: _Stretch) -> None:
        """A value that the hypothesis spells stays, unless it is only a part of what was found."""
        apart = []
        for stretch in self._stretches[at]:
            if stretch.end <= found.start or found.end <= stretch.start:
                apart.append(stretch)
            elif stretch.end - stretch.start >= found.end - found.start:
                return
        self._stretches[at] = [*apart, found]

    def _readings_of(self, words: Words, stretches: Sequence[_Stretch]) -> list[_Reading]:
        """The ways to rewrite a hypothesis; none if it needs no rewriting."""
        choices = []
        for start, end, values, may_stay in stretches:
            heard = tokens_of(words)[start:end]
            found = (Change(start, end, self._known_phrase(n, v, heard), n) for n, v in values)
            changes = [change for change in found if change.words]
            if any(rewrite(words, [change]).changes for change in changes):
                choices.append([*((change, False) for change in changes), (None, not may_stay)])
        readings = [
            _Reading(rewrite(words, [one for one, _ in own if one]), sum(lost for _, lost in own))
            for own in islice(product(*choices), MOST_READINGS)
        ]
        return readings if choices else []

    def _known_phrase(self, name: str, value: str, heard: Words) -> Words:
        """How the model knows the value, or its stand-in; empty if none is free."""
        members = self._known.classes.get(name, {})
        if not members.get(value):
            if value not in self.stand_ins and (stand_in := self._free_member(name)):
                self.stand_ins[value], self.originals[stand_in] = stand_in, value
            value = self.stand_ins.get(value, value)
        phrases = members.get(value) or [()]
        return next((phrase for phrase in phrases if tokens_of(phrase) == heard), phrases[0])

    def _free_member(self, name: str) -> str | None:
        """A member of the class that has no part in this list."""
        taken = {
            *self.originals,
            *(value for place in self._places for value in place.values),
            *(value for own in self._stretches for stretch in own for _, value in stretch.values),
            *(split_atom(atom)[1] for atom in self._group.context),
        }
        heard = {token for tokens in self._tokens for token in tokens}
        members = self._known.classes[name]
        for value in self._known.stand_ins(name):
            if value not in taken and not heard.issuperset(tokens_of(members[value][0])):
                return value
        return None
