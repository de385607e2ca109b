"""A list as corrections see it: a few coded hypotheses, cut into pieces if they are long."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rescore.core.candidate import Group
from rescore.core.nbest import Words
from rescore.core.units import Units, split_units
from rescore.rescoring.proposers.corrections.coding import Codebook, Coded
from rescore.rescoring.proposers.corrections.differences import (
    Block,
    Change,
    blocks,
    changes,
    places,
)
from rescore.scorers.agreement import voters

# Only so many hypotheses of a list are looked at. Those after them seldom add a right word.
MOST_HYPOTHESES = 12
# Confusions are counted in so many of them.
COUNTED = 3
# Work grows with the square of the length, so a longer winner is cut about so many words apart.
LONGEST_UNCUT, PIECE = 60, 30


class Mistakes(NamedTuple):
    """How a hypothesis differs from the reference. Those of one list share a count of one."""

    words: Coded
    blocks: list[Block]
    changes: list[Change]
    is_winner: bool
    share: float


@dataclass(frozen=True, eq=False)
class Case:
    """The hypotheses of a list, or a piece of each, with the winner first.

    `votes` are their shares of the recognisers' own votes, and `systems` has the index of each
    system's first hypothesis. `offset` is where the piece starts in the whole winner.
    """

    hyps: Sequence[Coded]
    posteriors: Sequence[float]
    votes: Sequence[float]
    systems: Mapping[str, int] = field(default_factory=dict)
    context: Coded = ""
    reference: Coded = ""
    offset: int = 0

    @classmethod
    def of(
        cls,
        group: Group,
        posteriors: Sequence[float],
        winner: Words,
        codebook: Codebook,
        units: Units,
    ) -> Case:
        """`posteriors` are those of the group's candidates. The winner need not be among them."""
        coded = [codebook.encode(tokens(candidate.words, units)) for candidate in group.candidates]
        mass: dict[Coded, float] = dict.fromkeys(coded, 0.0)
        votes = mass.copy()
        systems: dict[str, Coded] = {}
        for words, posterior in zip(coded, posteriors, strict=True):
            mass[words] += posterior
        for voter in voters(group):
            votes[coded[voter.candidate]] += voter.weight
            if voter.system is not None:
                systems.setdefault(voter.system, coded[voter.candidate])
        first = codebook.encode(tokens(winner, units))
        rivals = sorted(mass, key=lambda words: (words not in systems.values(), -mass[words]))
        hyps = list(dict.fromkeys([first, *rivals]))[:MOST_HYPOTHESES]
        total = sum(votes.get(words, 0.0) for words in hyps) or 1.0
        # No word has a space, so an atom of context cannot be taken for one.
        context = codebook.encode([" ".join(["", *atom.split()]) for atom in group.context])
        return cls(
            hyps=hyps,
            posteriors=[mass.get(words, 0.0) for words in hyps],
            votes=[votes.get(words, 0.0) / total for words in hyps],
            systems={name: hyps.index(words) for name, words in systems.items() if words in hyps},
            context=context,
        )

    @property
    def winner(self) -> Coded:
        return self.hyps[0]

    @cached_property
    def mistakes(self) -> list[Mistakes]:
        counted, said = list(dict.fromkeys(self.hyps))[:COUNTED], self.reference
        return [
            Mistakes(words, blocks(words, said), changes(words, said), at == 0, 1 / len(counted))
            for at, words in enumerate(counted)
        ]

    def pieces(self) -> list[Case]:
        """The case itself, or pieces that are cut where most of the hypotheses agree."""
        size = len(self.winner)
        if size <= LONGEST_UNCUT:
            return [self]
        disputes = np.zeros(size + 1)
        for other in self.hyps:
            for start, end, _, _ in blocks(self.winner, other):
                disputes[max(start - 1, 0) : end + 2] += 1
        cuts = [0]
        while size - cuts[-1] > PIECE * 3 // 2:
            earliest = cuts[-1] + PIECE * 3 // 4
            cuts.append(earliest + int(disputes[earliest : earliest + PIECE // 2].argmin()))
        sentences = [(words, places(self.winner, words)) for words in (*self.hyps, self.reference)]
        found = []
        for start, end in pairwise([*cuts, size]):
            *hyps, reference = (words[gaps[start] : gaps[end]] for words, gaps in sentences)
            found.append(replace(self, hyps=hyps, reference=reference, offset=start))
        return found

    def won_by(self, index: int) -> Case:
        """The case as it would be if another hypothesis had won."""
        order = [index, *(other for other in range(len(self.hyps)) if other != index)]
        return replace(
            self,
            hyps=[self.hyps[at] for at in order],
            posteriors=[self.posteriors[at] for at in order],
            votes=[self.votes[at] for at in order],
            systems={name: order.index(at) for name, at in self.systems.items()},
        )


def tokens(words: Words, units: Units) -> Words:
    """What is edited: words, or where errors are not counted in words, characters of the scripts
    that are written without spaces."""
    return words if units == "words" else split_units(words, "mixed")


def commonest_systems(cases: Sequence[Case]) -> list[str]:
    counts = Counter(name for case in cases for name in case.systems)
    return sorted(name for name, _ in counts.most_common(MOST_HYPOTHESES))
