"""The source of meanings that weighs each atom on the evidence of the whole list."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from rescore.core.candidate import Candidate, Group
from rescore.core.meaning import Classes, Meaning
from rescore.core.progress import track
from rescore.core.state import State
from rescore.rescoring.meanings.atom_model import MOST_FEATURES, AtomModel, train_atoms
from rescore.rescoring.meanings.base import Opinion, Posteriors
from rescore.rescoring.meanings.features import Describer, Evidence
from rescore.rescoring.meanings.ngram_keys import Tokens
from rescore.rescoring.meanings.value_sounds import Percentages, ValueSounds
from rescore.scorers.base import Corpus

# The likeliest meaning is varied in its most doubtful atoms, and the best variants compete.
DOUBTFUL_ATOMS, PROPOSALS = 6, 12
# Where slots are open the tagger proposes most meanings, and so many are added to those.
PROPOSALS_BESIDE_TAGGER = 3
# Rare n-grams are then mostly those of open values, and would only make the model large.
FEATURES_BESIDE_TAGGER = 20_000
# The log odds of an atom that another source proposes, and of which this one saw no sign.
UNSUGGESTED = -6.0
LISTS_AT_A_TIME = 2000
_FLIPS = [
    flipped
    for size in range(DOUBTFUL_ATOMS + 1)
    for flipped in combinations(range(DOUBTFUL_ATOMS), size)
]
_VARIANTS = np.array([[place in flip for place in range(DOUBTFUL_ATOMS)] for flip in _FLIPS], float)


@dataclass(frozen=True)
class AtomSource:
    """It has no say on the atoms of `open_slots`."""

    describe: Describer
    model: AtomModel
    open_slots: frozenset[str]

    @classmethod
    def fit(cls, corpus: Corpus, posteriors: Posteriors, names: Sequence[str]) -> AtomSource:
        open_slots = corpus.open_slots
        describe = _describer(corpus.classes, names, open_slots)
        groups = [contest.group for contest in corpus.contests]
        meanings = [example.meaning or frozenset() for example in corpus.examples[: len(groups)]]
        # Each distinct transcript is one more list, from a recogniser that makes no errors.
        distinct = dict.fromkeys((e.words, e.meaning, tuple(e.context)) for e in corpus.examples)
        for words, meaning, context in distinct:
            if meaning is not None:
                groups.append(Group("", [Candidate(words)], context))
                meanings.append(meaning)
        shares = [*posteriors, *[[1.0]] * (len(groups) - len(posteriors))]

        def batches(tokens: Tokens, atoms: Sequence[str]) -> Iterator[tuple[Evidence, Percentages]]:
            sounds = ValueSounds(atoms, corpus.classes)
            for start in track(range(0, len(groups), LISTS_AT_A_TIME), "Pooling"):
                own = slice(start, start + LISTS_AT_A_TIME)
                yield describe(groups[own], shares[own], tokens), sounds(groups[own], shares[own])

        closed = [_closed(meaning, open_slots) for meaning in meanings]
        model = train_atoms(
            batches, closed, FEATURES_BESIDE_TAGGER if open_slots else MOST_FEATURES
        )
        return cls(describe, model, open_slots)

    def opinions(self, groups: Sequence[Group], posteriors: Posteriors) -> Iterator[Opinion]:
        evidence = self.describe(groups, posteriors, self.model.new_tokens())
        by_list = self.model(evidence, self._sounds(groups, posteriors))
        for group, log_odds in zip(groups, by_list, strict=True):
            odds = np.fromiter(log_odds.values(), float, len(log_odds))
            none_present = -float(np.logaddexp(0, odds).sum())
            proposed = _likeliest(list(log_odds), odds)
            if self.open_slots:
                first = group.candidates[0].meaning
                values = first - _closed(first, self.open_slots)
                proposed = [meaning | values for meaning in proposed[:PROPOSALS_BESIDE_TAGGER]]
            yield Opinion(proposed, partial(self._columns, log_odds, none_present))

    @cached_property
    def _sounds(self) -> ValueSounds:
        atoms = self.model.frequent if self.model.uses_sounds else ()
        return ValueSounds(atoms, self.describe.classes)

    def _columns(
        self, log_odds: Mapping[str, float], none_present: float, meaning: Meaning
    ) -> dict[str, float]:
        """`none_present` is the same for all meanings; it makes `atoms` a log probability."""
        total = own = 0.0
        for atom in sorted(_closed(meaning, self.open_slots) if self.open_slots else meaning):
            odds = log_odds.get(atom, UNSUGGESTED)
            total += odds
            own += (odds if odds < 0 else 0.0) - math.log1p(math.exp(-abs(odds)))
        return {"atoms": none_present + total, "own_atoms": own}

    def to_state(self) -> State:
        return self.model.to_state() | {"open_slots": sorted(self.open_slots)}

    @classmethod
    def from_state(cls, state: State, classes: Classes, names: Sequence[str]) -> AtomSource:
        open_slots = frozenset(state.get("open_slots", ()))
        return cls(_describer(classes, names, open_slots), AtomModel.from_state(state), open_slots)


def _describer(classes: Classes, names: Sequence[str], open_slots: frozenset[str]) -> Describer:
    """A tagger's parses of its own training lists are nearly all right, and would mislead."""
    closed = [name for name in names if name not in open_slots]
    return Describer(classes, closed, uses_parses=not open_slots)


def _closed(meaning: Meaning, open_slots: frozenset[str]) -> Meaning:
    return frozenset([atom for atom in meaning if atom.partition("=")[0] not in open_slots])


def proposals(log_odds: Mapping[str, float]) -> list[Meaning]:
    """The likeliest sets of atoms, taking the atoms as independent; the likeliest first."""
    return _likeliest(list(log_odds), np.fromiter(log_odds.values(), float, len(log_odds)))


def _likeliest(atoms: Sequence[str], log_odds: np.ndarray) -> list[Meaning]:
    likeliest = frozenset([atoms[at] for at in (log_odds > 0).nonzero()[0].tolist()])
    doubts = np.abs(log_odds)
    places = doubts.argsort(kind="stable")[:DOUBTFUL_ATOMS]
    costs = np.full(DOUBTFUL_ATOMS, 1e9)
    costs[: len(places)] = doubts[places]
    best = (_VARIANTS @ costs).argsort(kind="stable")[: min(PROPOSALS, 2 ** len(places))]
    doubtful = [atoms[at] for at in places.tolist()]
    return [
        likeliest.symmetric_difference([doubtful[at] for at in _FLIPS[variant]])
        for variant in best.tolist()
    ]
