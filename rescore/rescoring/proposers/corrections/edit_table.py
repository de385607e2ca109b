"""The edits that are considered for some cases, and how near each comes to other sentences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Indel, Levenshtein
from rapidfuzz.process import cdist

from rescore.core.table import Floats, Ints
from rescore.rescoring.proposers.corrections.cases import MOST_HYPOTHESES, Case
from rescore.rescoring.proposers.corrections.coding import Codebook, Coded, Sentences
from rescore.rescoring.proposers.corrections.differences import Change, changes
from rescore.rescoring.proposers.corrections.memory import Memory

# An edit is compared with so many neighbours' transcripts. The first few also offer edits, if
# they have the least weight, and the least share of all the neighbours' weight.
NEIGHBOURS, OFFERING, LEAST_WEIGHT, LEAST_SHARE = 8, 3, 0.03, 0.1
# A transcript that is further from the winner than so many words, and than this share of them, is
# another sentence. Pulling the winner towards it would put words in the speaker's mouth.
NEAR_WORDS, NEAR_SHARE = 4, 0.4
# Added to the neighbours' weight, so that shares of a few distant ones stay small.
UNKNOWN_WEIGHT = 0.02
# Letters take longer to compare than words, so fewer hypotheses are spelled.
SPELLED = 6
# The columns of `saved`: a case's hypotheses, and then its neighbours' transcripts.
WITNESSES = MOST_HYPOTHESES + NEIGHBOURS
# The ways to weigh them.
POSTERIORS, VOTES, SIMILARITY = range(3)
# Where an edit was first found.
FROM_LIST, FROM_CONFUSIONS, FROM_NEIGHBOURS = range(3)


@dataclass(frozen=True, eq=False)
class EditTable:
    """A row for each edit, which puts `news` in place of `starts:ends` in the winner of its owner.

    A **witness** is a hypothesis or a neighbour's transcript. `saved` says how many word errors
    an edit would save if a witness were right, and `letters_saved` does so in letters.
    `weights`, `distances` and `cosines` have an entry for each case: the ways to weigh its
    witnesses, how far they are from the winner, and how like it the nearest neighbour is.
    """

    cases: Sequence[Case]
    owners: Ints
    starts: Ints
    ends: Ints
    news: Sequence[Coded]
    origins: Ints
    edited: Sequence[Coded]
    saved: NDArray[np.int32]
    letters_saved: NDArray[np.int32]
    weights: NDArray[np.float32]
    distances: NDArray[np.int32]
    cosines: Floats

    @classmethod
    def of(cls, cases: Sequence[Case], memory: Memory, codebook: Codebook) -> EditTable:
        suggested = memory.confusions.suggest(Sentences([case.winner for case in cases]))
        neighbours, cosines = memory.neighbours.find(cases)
        weights = np.zeros((3, len(cases), WITNESSES), np.float32)
        edits, distances, in_letters = [], [], []
        for at, (case, near) in enumerate(zip(cases, neighbours, strict=True)):
            total = sum(near.values()) + UNKNOWN_WEIGHT
            reach = max(NEAR_WORDS, NEAR_SHARE * len(case.winner))
            near = {s: near[s] for s in near if Levenshtein.distance(s, case.winner) <= reach}
            hyps, said = _padded(case.hyps, MOST_HYPOTHESES), list(islice(near, NEIGHBOURS))
            weights[POSTERIORS, at, : len(case.hyps)] = case.posteriors
            weights[VOTES, at, : len(case.hyps)] = case.votes
            weights[SIMILARITY, at, len(hyps) :][: len(said)] = [near[s] / total for s in said]
            edits.append(_edits(case, suggested[at], near))
            sentences = [case.winner, *edits[-1]]
            witnesses = _padded([*hyps, *said], WITNESSES)
            distances.append(
                cdist(sentences, witnesses, scorer=Levenshtein.distance, dtype=np.int32)
            )
            spelled = codebook.spell(sentences), codebook.spell(hyps[:SPELLED])
            in_letters.append(cdist(*spelled, scorer=Indel.distance, dtype=np.int32))
        rows = [edit for own in edits for edit in own.values()]
        return cls(
            cases=cases,
            owners=np.repeat(np.arange(len(cases)), list(map(len, edits))),
            starts=np.array([row[0] for row in rows], np.int64),
            ends=np.array([row[1] for row in rows], np.int64),
            news=[row[2] for row in rows],
            origins=np.array([row[3] for row in rows], np.int64),
            edited=[sentence for own in edits for sentence in own],
            saved=np.concatenate([own[0] - own[1:] for own in distances]),
            letters_saved=np.concatenate([own[0] - own[1:] for own in in_letters]),
            weights=weights,
            distances=np.array([own[0] for own in distances]),
            cosines=cosines,
        )

    def __len__(self) -> int:
        return len(self.owners)

    @cached_property
    def sizes(self) -> NDArray[np.int32]:
        """The word errors between each edit and its winner: the most that it can save."""
        return -self.saved[:, 0]

    @cached_property
    def olds(self) -> list[Coded]:
        spans = zip(self.owners.tolist(), self.starts.tolist(), self.ends.tolist(), strict=True)
        return [self.cases[owner].winner[start:end] for owner, start, end in spans]

    @cached_property
    def winners(self) -> Sentences:
        return Sentences([case.winner for case in self.cases])

    @cached_property
    def old_words(self) -> Sentences:
        return Sentences(self.olds)

    @cached_property
    def new_words(self) -> Sentences:
        return Sentences(self.news)

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """The starts and the ends as places in `winners`."""
        shift = self.winners.starts[self.owners]
        return shift + self.starts, shift + self.ends


def _edits(
    case: Case, suggested: Sequence[Change], near: dict[Coded, float]
) -> dict[Coded, tuple[int, int, Coded, int]]:
    """Each edited sentence, with the first change that gives it and where that was found."""
    winner, least = case.winner, max(LEAST_WEIGHT, LEAST_SHARE * sum(near.values()))
    offering = [said for said in islice(near, OFFERING) if near[said] > least]
    offers = {
        FROM_LIST: [change for other in case.hyps[1:] for change in changes(winner, other)],
        FROM_CONFUSIONS: suggested,
        FROM_NEIGHBOURS: [
            (start, end, new)
            for said in offering
            for start, end, new in changes(winner, said)
            if max(end - start, len(new)) <= NEAR_WORDS
        ],
    }
    found: dict[Coded, tuple[int, int, Coded, int]] = {}
    for origin, offered in offers.items():
        for start, end, new in offered:
            found.setdefault(winner[:start] + new + winner[end:], (start, end, new, origin))
    found.pop(winner, None)
    return found


def _padded(sentences: Sequence[Coded], size: int) -> list[Coded]:
    return [*sentences, *[""] * (size - len(sentences))]
