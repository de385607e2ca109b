"""How likely a meaning is before anything is heard."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

from rescore.core.candidate import Group
from rescore.core.meaning import Classes, Meaning, atom_names, split_atom
from rescore.core.state import State
from rescore.rescoring.meanings.base import Opinion, Posteriors
from rescore.scorers.base import Corpus

UNSEEN_COUNT = 0.1
# A context counts for as much as all the data once it has been seen this often.
CONTEXT_SMOOTHING = 5


@lru_cache(1 << 14)
def shape(meaning: Meaning) -> str:
    """The meaning without its values."""
    return " ".join(sorted(split_atom(atom)[0] for atom in meaning))


@dataclass(frozen=True)
class MeaningPrior:
    """Counts of shapes for each set of context names, of whole meanings, and of atoms."""

    shapes: Mapping[str, Mapping[str, int]]
    meanings: Mapping[str, int]
    atoms: Mapping[str, int]

    @classmethod
    def fit(cls, corpus: Corpus, posteriors: Posteriors, names: Sequence[str]) -> MeaningPrior:
        shapes: dict[str, Counter[str]] = defaultdict(Counter)
        meanings: Counter[str] = Counter()
        atoms: Counter[str] = Counter()
        examples = ((e.meaning, e.context) for e in corpus.examples if e.meaning is not None)
        for meaning, context in examples:
            shapes[situation(context)][shape(meaning)] += 1
            meanings[" ".join(sorted(meaning))] += 1
            atoms.update(sorted(meaning))
        return cls(dict(shapes), meanings, atoms)

    def opinions(self, groups: Sequence[Group], posteriors: Posteriors) -> list[Opinion]:
        columns = self._remembered_columns
        return [Opinion((), partial(columns, situation(group.context))) for group in groups]

    @cached_property
    def _remembered_columns(self) -> Callable[[str, Meaning], dict[str, float]]:
        return lru_cache(1 << 15)(self.columns)

    def columns(self, situation: str, meaning: Meaning) -> dict[str, float]:
        form, overall = shape(meaning), self._overall
        anywhere = (overall.get(form, 0) + UNSEEN_COUNT) / (self._size + 1)
        here = self.shapes.get(situation, {}).get(form, 0) + CONTEXT_SMOOTHING * anywhere
        atoms = sorted(meaning)
        counts = [self.atoms.get(atom, 0) for atom in atoms if "=" in atom]
        return {
            "shape_prior": math.log(anywhere),
            "context_prior": math.log(here / (self._totals.get(situation, 0) + CONTEXT_SMOOTHING)),
            "meaning_count": math.log(self.meanings.get(" ".join(atoms), 0) + 0.5),
            "value_counts": sum(map(math.log1p, counts)),
            "size": len(atoms),
            "values": len(counts),
            "repeated_names": len(atoms) - len(set(form.split())),
            "empty": not atoms,
        }

    @cached_property
    def _overall(self) -> Counter[str]:
        overall: Counter[str] = Counter()
        for counts in self.shapes.values():
            overall.update(counts)
        return overall

    @cached_property
    def _totals(self) -> dict[str, int]:
        return {situation: sum(counts.values()) for situation, counts in self.shapes.items()}

    @cached_property
    def _size(self) -> int:
        return self._overall.total()

    def to_state(self) -> State:
        return {"shapes": self.shapes, "meanings": self.meanings, "atoms": self.atoms}

    @classmethod
    def from_state(cls, state: State, classes: Classes, names: Sequence[str]) -> MeaningPrior:
        return cls(**state)


def situation(context: Sequence[str]) -> str:
    return " ".join(atom_names(context))
