"""Gathers the meanings that compete for a list, and their scores, from all sources."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.candidate import Group
from rescore.core.meaning import Classes, Meaning, split_atom
from rescore.core.plugins import Plugins
from rescore.core.state import State
from rescore.core.table import ScoreTable, objects
from rescore.rescoring.meanings.base import MeaningSource, Opinion
from rescore.rescoring.meanings.prior import shape
from rescore.rescoring.meanings.table import MeaningTable
from rescore.scorers.base import Contest, Corpus
from rescore.tuning.gradient import log_linear_weights

SOURCES = ("atoms", "prior", "open_values", "directory")
_FILES = Plugins("source", "rescore.rescoring.meanings", ("fit", "opinions"))
# A posterior flatter than the truth lets the lower hypotheses be heard.
FLATTENING = 0.35


@dataclass(frozen=True)
class RecogniserPosterior:
    """Each hypothesis's probability by the recogniser's scores and order alone."""

    weights: Mapping[str, float]
    rank_weight: float

    @classmethod
    def fit(cls, contests: Sequence[Contest], inputs: Sequence[str]) -> RecogniserPosterior:
        if all(len(set(contest.training_scores)) < 2 for contest in contests):
            return cls({}, 1.0)
        groups = [contest.group.candidates for contest in contests]
        columns = {name: [c.scores[name] for group in groups for c in group] for name in inputs}
        ranks = -np.log1p([rank for group in groups for rank in range(len(group))])
        sizes = [len(group) for group in groups]
        table = ScoreTable.from_columns([""] * len(groups), sizes, {**columns, " rank": ranks})
        gains = np.concatenate([contest.training_scores for contest in contests])
        *weights, rank_weight = (FLATTENING * log_linear_weights(table, gains)).tolist()
        return cls(dict(zip(inputs, weights, strict=True)), rank_weight)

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
    """`names` are those of the atoms that take a value."""

    posterior: RecogniserPosterior
    classes: Classes
    names: Sequence[str]
    sources: Mapping[str, MeaningSource]

    @classmethod
    def fit(cls, corpus: Corpus, inputs: Sequence[str]) -> Pool | None:
        """None if no example has a meaning."""
        atoms = sorted({atom for example in corpus.examples for atom in example.meaning or ()})
        if not atoms:
            return None
        names = list(dict.fromkeys(n for n, value in map(split_atom, atoms) if value is not None))
        posterior = RecogniserPosterior.fit(corpus.contests, inputs)
        posteriors = [posterior(contest.group) for contest in corpus.contests]
        fitted = {name: _FILES.find(name).fit(corpus, posteriors, names) for name in SOURCES}
        sources = {name: source for name, source in fitted.items() if source is not None}
        return cls(posterior, corpus.classes, names, sources)

    def score(self, groups: Sequence[Group]) -> MeaningTable:
        posteriors = [self.posterior(group) for group in groups]
        by_source = [source.opinions(groups, posteriors) for source in self.sources.values()]
        names: list[str] = []
        values: list[float] = []
        meanings: list[Meaning] = []
        sizes, kin, said = [], [], []
        for group, own_posteriors, *opinions in zip(groups, posteriors, *by_source, strict=True):
            heard = [candidate.meaning for candidate in group.candidates]
            # What the hypotheses say comes first among the meanings, and second among the columns.
            opinions.insert(1, _opinion_of_hypotheses(heard, own_posteriors))
            proposed = [meaning for opinion in opinions for meaning in opinion.proposals]
            rivals: list[Meaning] = list(dict.fromkeys([*heard, *proposed, frozenset()]))
            places = {meaning: place for place, meaning in enumerate(rivals)}
            first: dict[str, int] = {}
            kin += [first.setdefault(shape(meaning), place) for meaning, place in places.items()]
            said += [places[meaning] for meaning in heard]
            sizes.append(len(places))
            meanings += places
            describers = [opinion.columns for opinion in opinions]
            names = names or [name for describe in describers for name in describe(rivals[0])]
            for meaning in rivals:
                for describe in describers:
                    values += describe(meaning).values()
        rows = np.array(values, np.float64).reshape(len(meanings), len(names))
        columns = dict(zip(names, rows.T, strict=True))
        table = ScoreTable.from_columns((group.id for group in groups), sizes, columns)
        return MeaningTable(table, objects(meanings), np.array(kin), np.array(said))

    def to_state(self) -> State:
        return {
            "posterior": vars(self.posterior),
            "classes": self.classes.to_state(),
            "names": list(self.names),
        } | {name: source.to_state() for name, source in self.sources.items()}

    @classmethod
    def from_state(cls, state: State) -> Pool:
        classes, names = Classes.from_state(state["classes"]), state["names"]
        saved = [name for name in SOURCES if name in state]
        sources = {
            name: _FILES.find(name).from_state(state[name], classes, names) for name in saved
        }
        return cls(RecogniserPosterior(**state["posterior"]), classes, names, sources)


def _opinion_of_hypotheses(heard: Sequence[Meaning], posteriors: Sequence[float]) -> Opinion:
    mass: dict[Meaning, float] = defaultdict(float)
    for meaning, posterior in zip(heard, posteriors, strict=True):
        mass[meaning] += posterior
    atom_mass: dict[str, float] = defaultdict(float)
    for meaning, posterior in mass.items():
        for atom in meaning:
            atom_mass[atom] += posterior

    def columns(meaning: Meaning) -> dict[str, float]:
        support, unheard, unheard_values = 0.0, 0, 0
        for atom in sorted(meaning):
            if atom in atom_mass:
                support += atom_mass[atom]
            else:
                unheard += 1
                unheard_values += "=" in atom
        return {
            "heard": meaning in mass,
            "recogniser_support": mass.get(meaning, 0.0),
            "atom_support": support,
            "unheard_atoms": unheard,
            "unheard_values": unheard_values,
        }

    return Opinion((), columns)
