"""How to write a proposer: what it is given, and what it gives back.

A proposer is a class in a file of its own in this folder, and goes by the file's name. It starts
from the winner so far, since editing a weaker hypothesis gains much less. A whole proposer:

    from rescore.core.candidate import Edit

    class Fillers(Proposer):
        learns = False

        def propose(self, scored, decisions):
            return [[winner.edited(self.edits(winner.words))] for winner in decisions.candidates]

        def edits(self, words):
            for at, word in enumerate(words):
                if word == "uh":
                    yield Edit(at, at + 1, old=("uh",), new=(), gain=0.9, evidence="a filler")
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from rescore.core.candidate import Candidate
from rescore.core.plugins import NoSettings, Plugins
from rescore.core.state import State
from rescore.core.table import objects
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.scorers.base import Corpus

PROPOSERS = Plugins("proposer", "rescore.rescoring.proposers", ("Settings", "fit", "propose"))


class Proposer:
    """A source of candidates. `Settings` is a dataclass of the keys that it takes from YAML."""

    Settings: ClassVar[type] = NoSettings
    # If false, it is fitted once, not for each fold.
    learns: ClassVar[bool] = True
    # If true, training keeps it only where it gains on held-out folds.
    must_gain: ClassVar[bool] = True

    @classmethod
    def fit(
        cls, corpus: Corpus, lists: LabelledLists, decisions: Decisions, settings: Any
    ) -> Self | None:
        """A trained proposer, or None if there is nothing to learn from.

        `decisions` are the winners of `lists` so far. `corpus` has the classes, the normaliser,
        and those training sentences that have no list.
        """
        return cls()

    def propose(self, scored: ScoredLists, decisions: Decisions) -> Sequence[Sequence[Candidate]]:
        """For each list, any number of candidates, each with the word errors that it should save.

        Make one by `decisions.candidates[i].edited([Edit(...)])`, or offer another of
        `scored.groups[i].candidates` with `replace(candidate, gain=...)`.
        """
        raise NotImplementedError

    def has_work(self, scored: ScoredLists) -> bool:
        """If false, it would change none of these lists, so training fits it only once."""
        return True

    def to_state(self) -> State:
        """What to save: JSON values and NumPy arrays, in dictionaries and lists."""
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state)


@dataclass(frozen=True)
class ProposerSet:
    """Proposers by name, in the order in which they have their turn."""

    proposers: Mapping[str, Proposer] = field(default_factory=dict)

    def revise(self, scored: ScoredLists, decisions: Decisions) -> Decisions:
        """In each turn the candidate with the highest gain wins; the winner so far gains 0."""
        for proposer in self.proposers.values():
            proposals = proposer.propose(scored, decisions)
            winners = [
                max((own for own in offered if own.gain > 0), key=_gain, default=winner)
                for winner, offered in zip(decisions.candidates, proposals, strict=True)
            ]
            decisions = with_winners(scored, decisions, winners)
        return decisions

    def to_state(self) -> State:
        return {name: proposer.to_state() for name, proposer in self.proposers.items()}

    @classmethod
    def from_state(cls, state: State) -> ProposerSet:
        return cls({name: PROPOSERS.find(name).from_state(own) for name, own in state.items()})


def with_winners(
    scored: ScoredLists, decisions: Decisions, winners: Sequence[Candidate]
) -> Decisions:
    """The decisions with other winners, which the confidence is told of."""
    rows = decisions.rows.copy()
    for at, (winner, before) in enumerate(zip(winners, decisions.candidates, strict=True)):
        if winner.source != before.source:
            sources = [candidate.source for candidate in scored.groups[at].candidates]
            rows[at] = scored.table.starts[at] + sources.index(winner.source)
    gains = np.array([winner.gain for winner in winners])
    features = {**decisions.features, "revised": 1.0 * (gains > 0), "gain": np.log1p(gains)}
    return replace(decisions, rows=rows, candidates=objects(winners), features=features)


def _gain(candidate: Candidate) -> float:
    return candidate.gain
