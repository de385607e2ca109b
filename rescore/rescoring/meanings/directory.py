"""The source of meanings that offers the entries of a directory which a list may have said."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from rescore.core.candidate import Group
from rescore.core.meaning import Classes, Meaning, split_atom
from rescore.core.state import State
from rescore.rescoring.directories.rewriting import Evidence, Place, ResolvedGroup
from rescore.rescoring.meanings.base import Opinion, Posteriors
from rescore.scorers.base import Corpus

# How many entries are offered for a place, and in how many of training's commonest frames.
OFFERED, FRAMES = 4, 3
# Added to a probability before its log is taken.
FLOOR = 1e-3
_NOT_FOUND = Evidence(probability=0.0, likeness=0.0)


@dataclass(frozen=True)
class DirectorySource:
    """`names` has for each directory the names of the atoms that it fills.

    `frames` has its commonest meanings, with the entry left out, as in `["call", "contact="]`.
    """

    names: Mapping[str, Sequence[str]]
    frames: Mapping[str, Sequence[Sequence[str]]]

    @classmethod
    def fit(
        cls, corpus: Corpus, posteriors: Posteriors, names: Sequence[str]
    ) -> DirectorySource | None:
        if not corpus.directories:
            return None
        meanings = [sorted(example.meaning) for example in corpus.examples if example.meaning]
        atoms = [split_atom(atom) for meaning in meanings for atom in meaning]
        seen, filled, frames = Counter(name for name, _ in atoms), {}, {}
        for directory in corpus.directories:
            values = corpus.classes.phrases[directory]
            listed = Counter(name for name, value in atoms if value in values)
            filled[directory] = own = [name for name in listed if listed[name] > seen[name] / 2]
            counts = Counter(
                tuple(f"{name}=" if (name := split_atom(atom)[0]) in own else atom for atom in of)
                for of in meanings
                if sum(split_atom(atom)[0] in own for atom in of) == 1
            )
            frames[directory] = [list(frame) for frame, _ in counts.most_common(FRAMES)]
        return cls(filled, frames)

    def opinions(self, groups: Sequence[Group], posteriors: Posteriors) -> Iterator[Opinion]:
        for group in groups:
            found = group.places if isinstance(group, ResolvedGroup) else ()
            places = [place for place in found if place.name in self.names]
            heard = list(dict.fromkeys(candidate.meaning for candidate in group.candidates))
            proposals = [meaning for place in places for meaning in self._offers(place, heard)]
            yield Opinion(proposals, partial(self._columns, places))

    def _offers(self, place: Place, heard: Sequence[Meaning]) -> Iterator[Meaning]:
        """Each likely entry, where a hypothesis has one of them, or else in the usual frames."""
        names = self.names[place.name]
        frames = [
            [*(meaning - {atom}), f"{name}="]
            for meaning in heard
            for atom, (name, value) in zip(meaning, map(split_atom, meaning), strict=True)
            if name in names and value in place.values
        ]
        for frame in sorted(map(sorted, frames)) or self.frames[place.name]:
            for value in list(place.values)[:OFFERED]:
                yield frozenset(atom + value if atom.endswith("=") else atom for atom in frame)

    def _columns(self, places: Sequence[Place], meaning: Meaning) -> dict[str, float]:
        """`directory` is the log probability of the meaning's entries, and of having no others.

        The other columns describe its most doubtful entry, and are 0 if it has none.
        """
        unused, total, entries = list(places), 0.0, []
        for name, value in map(split_atom, sorted(meaning)):
            if value is None or not any(name in names for names in self.names.values()):
                continue
            own = (p for p in unused if name in self.names[p.name] and value in p.values)
            place = max(own, key=lambda place: place.values[value], default=None)
            evidence, runner_up = _NOT_FOUND, 1.0
            if place:
                unused.remove(place)
                others = (e.probability for v, e in place.values.items() if v != value)
                evidence, runner_up = place.values[value], max(others, default=0.0)
            total += _log(evidence.probability)
            entries.append((evidence, runner_up))
        total += sum(_log(1 - sum(e.probability for e in p.values.values())) for p in unused)
        columns = dict.fromkeys(("directory_odds", "directory_lead", "directory_likeness"), 0.0)
        if entries:
            (probability, likeness), runner_up = min(entries)
            # They are measured from a certain entry, which is as good as needing none.
            columns["directory_odds"] = _log(probability) - _log(1 - probability) + _log(0)
            columns["directory_lead"] = probability - runner_up - 1
            columns["directory_likeness"] = likeness - 1
        return {"directory": total} | columns

    def to_state(self) -> State:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State, classes: Classes, names: Sequence[str]) -> DirectorySource:
        return cls(**state)


def _log(probability: float) -> float:
    return math.log(max(probability, 0.0) + FLOOR)
