"""Proposes meanings for a list, and scores them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np

from rescore.core.meaning import Classes, Meaning
from rescore.core.state import State
from rescore.core.table import ScoreTable
from rescore.rescoring.meanings.answers import AnswerTable
from rescore.rescoring.meanings.atoms import AtomModel
from rescore.rescoring.meanings.features import Describer
from rescore.rescoring.meanings.prior import MeaningPrior, shape, situation
from rescore.scorers.base import Group

# The likeliest meaning is varied in its most doubtful atoms, and the best variants compete.
DOUBTFUL_ATOMS, PROPOSALS = 6, 12
_VARIANTS = np.array(
    [
        [place in flipped for place in range(DOUBTFUL_ATOMS)]
        for size in range(DOUBTFUL_ATOMS + 1)
        for flipped in combinations(range(DOUBTFUL_ATOMS), size)
    ]
)


@dataclass(frozen=True)
class RecogniserPosterior:
    """Each hypothesis's probability by the recogniser's scores and order alone."""

    weights: Mapping[str, float]
    rank_weight: float

    def __call__(self, group: Group) -> list[float]:
        totals = [
            sum(weight * candidate.scores[name] for name, weight in self.weights.items())
            - self.rank_weight * math.log1p(rank)
            for rank, candidate in enumerate(group.candidates)
        ]
        peak = max(totals)
        odds = [math.exp(total - peak) for total in totals]
        mass = sum(odds)
        return [value / mass for value in odds]


@dataclass(frozen=True)
class Pool:
    posterior: RecogniserPosterior
    describe: Describer
    atoms: AtomModel
    prior: MeaningPrior

    def answers(self, groups: Sequence[Group]) -> AnswerTable:
        rows: list[dict[str, float]] = []
        meanings: list[Meaning] = []
        sizes, kin, said = [], [], []
        for group in groups:
            heard = [c.meaning for c in group.candidates]
            scored = dict(self._scored(group, heard))
            places = {meaning: place for place, meaning in enumerate(scored)}
            first: dict[str, int] = {}
            kin += [first.setdefault(shape(meaning), place) for meaning, place in places.items()]
            said += [places[meaning] for meaning in heard]
            sizes.append(len(scored))
            meanings += scored
            rows += scored.values()
        values = np.array([list(row.values()) for row in rows], np.float64)
        columns = dict(zip(rows[0], values.T, strict=True))
        table = ScoreTable.from_columns((group.id for group in groups), sizes, columns)
        return AnswerTable(table, np.fromiter(meanings, object), np.array(kin), np.array(said))

    def _scored(
        self, group: Group, heard: Sequence[Meaning]
    ) -> Iterator[tuple[Meaning, dict[str, float]]]:
        posteriors = self.posterior(group)
        log_odds = self.atoms(self.describe(group, posteriors))
        mass: dict[Meaning, float] = defaultdict(float)
        for meaning, posterior in zip(heard, posteriors, strict=True):
            mass[meaning] += posterior
        atom_mass: dict[str, float] = defaultdict(float)
        for meaning, posterior in mass.items():
            for atom in meaning:
                atom_mass[atom] += posterior
        # The same for all rows, so it only makes `atoms` a log probability, for the confidence.
        none_present = -float(np.logaddexp(0, np.fromiter(log_odds.values(), float)).sum())
        context = situation(group.context)
        for meaning in dict.fromkeys([*mass, *proposals(log_odds), frozenset()]):
            atoms = sorted(meaning)
            odds = [log_odds[atom] for atom in atoms]
            unheard = [atom for atom in atoms if atom not in atom_mass]
            columns = {
                "atoms": none_present + sum(odds),
                "own_atoms": sum(min(x, 0) - math.log1p(math.exp(-abs(x))) for x in odds),
                "heard": meaning in mass,
                "recogniser_support": mass.get(meaning, 0.0),
                "atom_support": sum(atom_mass.get(atom, 0.0) for atom in atoms),
                "unheard_atoms": len(unheard),
                "unheard_values": sum("=" in atom for atom in unheard),
            }
            yield meaning, columns | self.prior.columns(meaning, context)

    def to_state(self) -> State:
        return {
            "posterior": vars(self.posterior),
            "classes": self.describe.classes.to_state(),
            "names": list(self.describe.names),
            "atoms": self.atoms.to_state(),
            "prior": self.prior.to_state(),
        }

    @classmethod
    def from_state(cls, state: State) -> Pool:
        return cls(
            RecogniserPosterior(**state["posterior"]),
            Describer(Classes.from_state(state["classes"]), state["names"]),
            AtomModel.from_state(state["atoms"]),
            MeaningPrior.from_state(state["prior"]),
        )


def proposals(log_odds: Mapping[str, float]) -> list[Meaning]:
    """The likeliest sets of atoms, taking the atoms as independent; the likeliest first."""
    likeliest = frozenset(atom for atom, value in log_odds.items() if value > 0)
    doubtful = sorted(log_odds, key=lambda atom: abs(log_odds[atom]))[:DOUBTFUL_ATOMS]
    costs = np.full(DOUBTFUL_ATOMS, 1e9)
    costs[: len(doubtful)] = [abs(log_odds[atom]) for atom in doubtful]
    best = np.argsort(_VARIANTS @ costs, kind="stable")[: min(PROPOSALS, 2 ** len(doubtful))]
    return [
        likeliest.symmetric_difference(compress(doubtful, row)) for row in _VARIANTS[best].tolist()
    ]
