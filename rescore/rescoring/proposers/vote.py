"""The proposer `vote`: at each place, the words that most recognisers have. It learns nothing.

ROVER (Fiscus 1997) aligns the recognisers' words into slots and votes in each. Here the hypothesis
that is nearest to the others is edited for as long as that brings it nearer. An edit does so if
more recognisers have the new words than the old, so the vote is the same, and it does not depend
on the order in which the hypotheses are aligned. Where votes tie, the earlier systems win.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from rescore.core.candidate import Candidate, Edit, Group, blocks
from rescore.core.units import Units
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.proposers.base import Proposer
from rescore.rescoring.proposers.corrections.cases import Case, tokens
from rescore.rescoring.proposers.corrections.choice import with_edits
from rescore.rescoring.proposers.corrections.coding import Codebook, Coded
from rescore.rescoring.proposers.corrections.differences import changes
from rescore.rescoring.proposers.corrections.evidence import having
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.scorers.agreement import voters
from rescore.scorers.base import Corpus

# The gain of an edit that only breaks a tie.
LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Vote(Proposer):
    learns: ClassVar[bool] = False
    must_gain: ClassVar[bool] = False

    units: Units = "words"

    @classmethod
    def fit(cls, corpus: Corpus, lists: LabelledLists, decisions: Decisions, settings: Any) -> Self:
        return cls(lists.units)

    def propose(self, scored: ScoredLists, decisions: Decisions) -> list[list[Candidate]]:
        found = []
        for group, winner in zip(scored.groups, decisions.candidates, strict=True):
            voted = self.voted(group, winner)
            same = [replace(c, gain=voted.gain) for c in group.candidates if c.words == voted.words]
            found.append([] if voted is winner else same or [voted])
        return found

    def voted(self, group: Group, winner: Candidate) -> Candidate:
        """The winner, edited into what the first hypotheses of the systems vote for."""
        codebook = Codebook()
        firsts = {v.system: group.candidates[v.candidate] for v in voters(group) if v.rank == 1}
        if len(firsts) < 2:
            return winner
        names = [name or "the unnamed system" for name in firsts]
        coded = [codebook.encode(tokens(c.words, self.units)) for c in (winner, *firsts.values())]
        pieces = Case(coded, posteriors=(), votes=()).pieces()
        edits = [edit for piece in pieces for edit in _edits(piece, names, codebook)]
        return with_edits(winner, edits, self.units) if edits else winner


def consensus(said: Sequence[Coded]) -> Coded:
    """A sentence that no single edit brings nearer to these, taken together.

    >>> consensus(["tobx", "tube", "robe"])
    'tobe'
    """
    # The steps are too small for the order ever to outweigh a vote.
    weights = max(100, len(said) ** 2) - np.arange(len(said))

    def nearest(sentences: Sequence[Coded]) -> Coded:
        errors = cdist(sentences, said, scorer=Levenshtein.distance, dtype=np.int64)
        return sentences[int((errors @ weights).argmin())]

    before, best = None, nearest(said)
    while best != before:
        offered = (change for other in said for change in changes(best, other))
        edited = [best[:start] + new + best[end:] for start, end, new in offered]
        before, best = best, nearest(list(dict.fromkeys([best, *edited])))
    return best


def _edits(case: Case, names: Sequence[str], codebook: Codebook) -> Iterator[Edit]:
    """The case has the winner, and then the hypothesis of each system that is named."""
    winner, *said = case.hyps
    voted, distance = consensus(said), Levenshtein.distance
    for start, end, first, last in blocks(winner, voted):
        undone = voted[:first] + winner[start:end] + voted[last:]
        saved = [distance(undone, words) - distance(voted, words) for words in said]
        nearer = [name for name, errors in zip(names, saved, strict=True) if errors == max(saved)]
        yield Edit(
            start=case.offset + start,
            end=case.offset + end,
            old=codebook.decode(winner[start:end]),
            new=codebook.decode(voted[first:last]),
            gain=max(sum(saved) / len(saved), LEAST_GAIN),
            evidence=f"by a vote of {len(names)} systems: {having(nearer)}",
        )
