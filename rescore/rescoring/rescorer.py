"""The part of a model that rescores lists."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rescore.core.nbest import NBestList
from rescore.core.normalise import Normaliser
from rescore.core.state import State
from rescore.formats.lists.options import ListOptions
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.list_scorer import ListScorer
from rescore.rescoring.proposers.base import ProposerSet
from rescore.rescoring.result import Result, results
from rescore.rescoring.scored_lists import Decisions, ScoredLists

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser

# Enough to share prefixes and to keep both cores busy, and few enough to keep memory flat.
HYPOTHESES_AT_A_TIME = 5000
# Of the options that training read its lists with, those that say what a list is.
_INHERITED = ("n", "acoustic_scale")


@dataclass(frozen=True)
class Rescorer:
    """`list_options` draw lists as the training lists were drawn."""

    scorer: ListScorer
    rule: DecisionRule
    proposers: ProposerSet = field(default_factory=ProposerSet)
    list_options: ListOptions = field(default_factory=ListOptions)

    def rescore(self, lists: Sequence[NBestList]) -> list[Result]:
        if not lists:
            return []
        groups = self.scorer.propose(lists)
        scored = self.scorer.score(groups)
        decisions = self.decide(scored)
        return list(results(scored, decisions))

    def decide(self, scored: ScoredLists) -> Decisions:
        """Proposers start from the rule's choice, and the rule judges whatever then stands."""
        decisions = self.rule.choose(scored)
        decisions = self.proposers.revise(scored, decisions)
        return self.rule.judge(scored, decisions)

    def to_state(self) -> State:
        state = {"knowledge": self.scorer.to_state(), "system": self.rule.to_state()}
        if self.proposers.proposers:
            state["proposers"] = self.proposers.to_state()
        return state | {name: getattr(self.list_options, name) for name in _INHERITED}

    @classmethod
    def from_state(
        cls, state: State, normaliser: Normaliser, parser: Callable[[], Parser]
    ) -> Rescorer:
        return cls(
            ListScorer.from_state(state["knowledge"], normaliser, parser),
            DecisionRule.from_state(state["system"]),
            ProposerSet.from_state(state.get("proposers", {})),
            ListOptions(**{name: state[name] for name in _INHERITED if name in state}),
        )


def batches(lists: Iterable[NBestList]) -> Iterator[list[NBestList]]:
    batch, size = [], 0
    for nbest in lists:
        batch.append(nbest)
        size += len(nbest.hyps) + 1
        if size >= HYPOTHESES_AT_A_TIME:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
