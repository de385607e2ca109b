"""The source of meanings that weighs each atom on the evidence of the whole list."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, compress

import numpy as np

from rescore.core.candidate import Candidate, Group
from rescore.core.meaning import Classes, Meaning
from rescore.core.progress import track
from rescore.core.state import State
from rescore.rescoring.meanings.atom_model import AtomModel, train_atoms
from rescore.rescoring.meanings.base import Opinion, Posteriors
from rescore.rescoring.meanings.features import Describer
from rescore.scorers.base import Corpus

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
class AtomSource:
    describe: Describer
    model: AtomModel

    @classmethod
    def fit(cls, corpus: Corpus, posteriors: Posteriors, names: Sequence[str]) -> AtomSource:
        describe, contests = Describer(corpus.classes, names), track(corpus.contests, "Pooling")
        examples = [
            (describe(contest.group, own), example.meaning or frozenset())
            for contest, own, example in zip(contests, posteriors, corpus.examples, strict=False)
        ]
        # Each distinct transcript is one more list, from a recogniser that makes no errors.
        distinct = dict.fromkeys((e.words, e.meaning, tuple(e.context)) for e in corpus.examples)
        examples += [
            (describe(Group("", [Candidate(words)], context), [1.0]), meaning)
            for words, meaning, context in distinct
            if meaning is not None
        ]
        return cls(describe, train_atoms(examples))

    def opinions(self, groups: Sequence[Group], posteriors: Posteriors) -> Iterator[Opinion]:
        for group, own in zip(groups, posteriors, strict=True):
            log_odds = self.model(self.describe(group, own))
            none_present = -float(np.logaddexp(0, np.fromiter(log_odds.values(), float)).sum())
            yield Opinion(proposals(log_odds), partial(_columns, log_odds, none_present))

    def to_state(self) -> State:
        return self.model.to_state()

    @classmethod
    def from_state(cls, state: State, classes: Classes, names: Sequence[str]) -> AtomSource:
        return cls(Describer(classes, names), AtomModel.from_state(state))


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


def _columns(
    log_odds: Mapping[str, float], none_present: float, meaning: Meaning
) -> dict[str, float]:
    """`none_present` is the same for all meanings; it makes `atoms` a log probability."""
    odds = [log_odds[atom] for atom in sorted(meaning)]
    return {
        "atoms": none_present + sum(odds),
        "own_atoms": sum(min(x, 0) - math.log1p(math.exp(-abs(x))) for x in odds),
    }
