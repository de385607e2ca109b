"""Cuts a loop down to its first round, where the list offers nothing but loops."""

from __future__ import annotations

from rescore.core.candidate import Candidate, Edit
from rescore.rescoring.hallucinations import find_loop
from rescore.rescoring.proposers.base import Proposer
from rescore.rescoring.scored_lists import Decisions, ScoredLists


class LoopCutter(Proposer):
    learns = False
    must_gain = False

    def propose(self, scored: ScoredLists, decisions: Decisions) -> list[list[Candidate]]:
        return [[_without_loops(winner)] for winner in decisions.candidates]


def _without_loops(candidate: Candidate) -> Candidate:
    while loop := find_loop(candidate.words):
        start, rounds = loop.start + loop.unit, (loop.end - loop.start) // loop.unit
        old = candidate.words[start : loop.end]
        evidence = f"the recogniser repeats these words {rounds} times"
        candidate = candidate.edited([Edit(start, loop.end, old, (), len(old), evidence)])
    return candidate
