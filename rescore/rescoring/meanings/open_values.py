"""The source of meanings that pools the tagger's readings of all hypotheses of a list."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from rescore.core.candidate import Group
from rescore.core.meaning import Classes, Meaning, split_atom
from rescore.core.state import State
from rescore.grammar.induced.open_grammar import TaggedParse, Value
from rescore.rescoring.meanings.base import Opinion, Posteriors
from rescore.scorers.base import Corpus

# How many of the hypotheses' own readings compete, and how many shapes are filled anew, each slot
# with its likeliest value in any hypothesis.
READINGS, SHAPES = 12, 3
# Added to a probability before its log is taken.
FLOOR = 3e-4

Key = TypeVar("Key")


@dataclass(frozen=True)
class OpenValueSource:
    """All that it knows comes with the parses. `slots` are the open ones."""

    slots: frozenset[str]

    @classmethod
    def fit(
        cls, corpus: Corpus, posteriors: Posteriors, names: Sequence[str]
    ) -> OpenValueSource | None:
        return cls(corpus.open_slots) if corpus.open_slots else None

    def opinions(self, groups: Sequence[Group], posteriors: Posteriors) -> Iterator[Opinion]:
        for group, own in zip(groups, posteriors, strict=True):
            pairs = zip((candidate.parse for candidate in group.candidates), own, strict=True)
            pooled = _Pooled([(p, share) for p, share in pairs if isinstance(p, TaggedParse)])
            yield Opinion(pooled.proposals(), pooled.columns)

    def to_state(self) -> State:
        return {"slots": sorted(self.slots)}

    @classmethod
    def from_state(cls, state: State, classes: Classes, names: Sequence[str]) -> OpenValueSource:
        return cls(frozenset(state["slots"]))


class _Pooled:
    """The probabilities of one list's meanings, shapes and atoms, as means over its hypotheses."""

    def __init__(self, parses: Sequence[tuple[TaggedParse, float]]) -> None:
        self.meanings = _mean([(parse.meanings, share) for parse, share in parses])
        self.shapes = _mean([(parse.shapes, share) for parse, share in parses])
        self.atoms = _mean([(parse.atoms, share) for parse, share in parses])
        self.peaks: dict[str, float] = defaultdict(float)
        self.values: dict[str, Value] = {}
        for parse, _ in parses:
            for atom, probability in parse.atoms.items():
                if probability > self.peaks[atom]:
                    self.peaks[atom] = probability
                    if atom in parse.values:
                        self.values[atom] = parse.values[atom]
        self.absent = {atom: _log(1 - min(p, 1.0)) for atom, p in self.atoms.items()}
        self.all_absent = math.fsum(self.absent.values())

    def proposals(self) -> list[Meaning]:
        """One value may be heard best in one hypothesis, and another in another."""
        by_rising_odds = sorted(self.values, key=self.atoms.__getitem__)
        best = {split_atom(atom)[0]: atom for atom in by_rising_odds}
        shapes = heapq.nlargest(SHAPES, self.shapes, key=self.shapes.__getitem__)
        filled = [
            frozenset(best[part[:-1]] if part.endswith("=") else part for part in shape)
            for shape in shapes
            if all(part[:-1] in best for part in shape if part.endswith("="))
        ]
        return heapq.nlargest(READINGS, self.meanings, key=self.meanings.__getitem__) + filled

    def columns(self, meaning: Meaning) -> dict[str, float]:
        shape, values = [], []
        frame = present = peaks = 0.0
        absent = self.all_absent
        for atom in sorted(meaning):
            logprob = _log(self.atoms.get(atom, 0.0))
            absent -= self.absent.get(atom, 0.0)
            if atom in self.values:
                values.append(self.values[atom])
                shape.append(f"{split_atom(atom)[0]}=")
                present += logprob
                peaks += _log(self.peaks[atom])
            else:
                shape.append(atom)
                frame += logprob
        return {
            "tagged": _log(self.meanings.get(meaning, 0.0)),
            "tagged_shape": _log(self.shapes.get(frozenset(shape), 0.0)),
            "tagged_frame": frame,
            "tagged_values": present,
            "tagged_peaks": peaks,
            "tagged_absent": absent,
            "new_values": sum(not value.is_known for value in values),
            "misheard_values": sum(value.evidence != "words" for value in values),
            "value_likeness": sum(value.likeness - 1 for value in values),
            "value_words": sum(math.log(min(value.end - value.start, 8)) for value in values),
        }


def _mean(parts: Sequence[tuple[Mapping[Key, float], float]]) -> dict[Key, float]:
    mean: dict[Key, float] = defaultdict(float)
    for probabilities, share in parts:
        for key, probability in probabilities.items():
            mean[key] += share * probability
    return mean


def _log(probability: float) -> float:
    return math.log(probability + FLOOR)
