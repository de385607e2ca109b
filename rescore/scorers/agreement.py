"""How far each hypothesis agrees with what the recognisers of its list said."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Self

from rapidfuzz.distance import Levenshtein

from rescore.core.nbest import NBestList
from rescore.scorers.base import Columns, Corpus, Group, NoSettings, Scorer, Traits


class Voter(NamedTuple):
    """A hypothesis of the request: the index of its candidate, its system, and its place among
    that system's hypotheses, from 1."""

    candidate: int
    system: str | None
    rank: int

    @property
    def weight(self) -> float:
        return 1 / self.rank


class AgreementScorer(Scorer):
    """Minus the mean number of word errors against the first hypothesis of each system."""

    traits = Traits(learns=False, in_paper_system=False)

    @classmethod
    def fit(cls, corpus: Corpus, settings: NoSettings) -> Self | None:
        """Lists of one recogniser gain nothing from it."""
        has_one = not any(has_several_systems(contest.group.request) for contest in corpus.contests)
        return None if has_one else cls()

    def score(self, groups: Sequence[Group]) -> Columns:
        column = []
        for group in groups:
            firsts = [group.candidates[v.candidate].words for v in voters(group) if v.rank == 1]
            for candidate in group.candidates:
                errors = sum(Levenshtein.distance(candidate.words, first) for first in firsts)
                column.append(-errors / max(len(firsts), 1))
        return {"agreement": column}


def voters(group: Group) -> list[Voter]:
    """The hypotheses that compete, in the order of the request. Equal ones each have a vote."""
    candidate_of = {
        source: index
        for index, candidate in enumerate(group.candidates)
        for source in candidate.twins or (candidate.source,)
    }
    ranks: dict[str | None, int] = {}
    found = []
    for source, hyp in enumerate(group.request.hyps):
        if source in candidate_of:
            ranks[hyp.system] = rank = ranks.get(hyp.system, 0) + 1
            found.append(Voter(candidate_of[source], hyp.system, rank))
    return found


def has_several_systems(nbest: NBestList) -> bool:
    return len({hyp.system for hyp in nbest.hyps}) > 1
