"""The part of a model that rescores lists."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.nbest import NBestList
from rescore.core.normalise import Normaliser
from rescore.core.state import State
from rescore.formats.lists.options import ListOptions
from rescore.rescoring.answering import results
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.list_scorer import ListScorer
from rescore.rescoring.proposers.base import ProposerSet, with_winners
from rescore.rescoring.proposers.phrases import PhraseProposer
from rescore.rescoring.result import Result
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.rescoring.word_confidence import WordConfidence

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser

# Enough to share prefixes and to keep both cores busy, and few enough to keep memory flat.
HYPOTHESES_AT_A_TIME = 20_000
# Of the options that training read its lists with, those that say what a list is.
_INHERITED = ("n", "acoustic_scale", "word_penalty", "nearby")


@dataclass(frozen=True)
class Rescorer:
    """`list_options` draw lists as the training lists were drawn."""

    scorer: ListScorer
    rule: DecisionRule
    proposers: ProposerSet = field(default_factory=ProposerSet)
    list_options: ListOptions = field(default_factory=ListOptions)
    word_confidence: WordConfidence = field(default_factory=WordConfidence)

    def rescore(
        self, lists: Sequence[NBestList], alternatives: int = 0, word_confidence: bool = False
    ) -> list[Result]:
        if not lists:
            return []
        groups = self.scorer.propose(lists)
        scored = self.scorer.score(groups)
        decisions = self.decide(scored)
        words = self.word_confidence(scored, decisions) if word_confidence else None
        return list(results(scored, decisions, self.scorer.normaliser, alternatives, words))

    def decide(self, scored: ScoredLists) -> Decisions:
        """Proposers start from the rule's choice, and the rule judges whatever then stands."""
        decisions = self.rule.choose(scored)
        decisions = self.proposers.revise(scored, decisions)
        decisions = self.rule.judge(scored, decisions)
        if self.scorer.objective == "meaning":
            decisions = self._with_revised_meanings(scored, decisions)
        return decisions

    def _with_revised_meanings(self, scored: ScoredLists, decisions: Decisions) -> Decisions:
        """A revised answer that is understood on its own, and differently, brings its meaning."""
        places = [at for at, winner in enumerate(decisions.candidates) if winner.gain > 0]
        if not places or self.scorer.parser is None:
            return decisions
        winners = decisions.candidates[places]
        parses = self.scorer.parser.parse(winner.words for winner in winners)
        groups = [
            replace(scored.groups[at], candidates=[winner.with_parse(parse)])
            for at, winner, parse in zip(places, winners, parses, strict=True)
        ]
        own = self.scorer.score(groups)
        alone = self.rule.judge(own, with_winners(own, self.rule.choose(own), list(own.candidates)))
        # It is no surer than the revision: one that saves an error with chance p gains 2p - 1.
        limits = np.array([(1 + winner.gain) / 2 for winner in winners])
        alone = replace(alone, confidence=np.minimum(alone.confidence, limits))
        differs = (alone.meanings != decisions.meanings[places]) | ~decisions.accepted[places]
        taken = alone.accepted & (alone.confidence >= self.rule.accept_from) & differs
        changed = {}
        for name in ("meanings", "answers", "confidence", "accepted", "confirm"):
            changed[name] = getattr(decisions, name).copy()
            changed[name][np.array(places)[taken]] = getattr(alone, name)[taken]
        return replace(decisions, **changed)

    def with_classes(self, classes: Classes) -> Rescorer:
        """A rescorer that also has these values, for all lists. This one stays as it is."""
        directories = self.scorer.resolver.with_values(classes)
        return replace(self, scorer=replace(self.scorer, directories=directories))

    def with_phrases(self, phrases: tuple[str, ...]) -> Rescorer:
        """A rescorer that expects these phrases in all lists. This one stays as it is."""
        proposer = self.proposers.proposers.get("phrases")
        if not isinstance(proposer, PhraseProposer):
            raise RescoreError("the model was trained with `phrases: off`, so it takes no phrases")
        return self._with_phrase_proposer(proposer.with_phrases(phrases))

    def _with_phrase_proposer(self, proposer: PhraseProposer) -> Rescorer:
        proposers = ProposerSet({**self.proposers.proposers, "phrases": proposer})
        return replace(self, proposers=proposers)

    def to_state(self) -> State:
        return {
            "scorer": self.scorer.to_state(),
            "rule": self.rule.to_state(),
            "proposers": self.proposers.to_state(),
            "list_options": {name: getattr(self.list_options, name) for name in _INHERITED},
            "word_confidence": self.word_confidence.to_state(),
        }

    @classmethod
    def from_state(
        cls, state: State, normaliser: Normaliser, parser: Callable[[], Parser]
    ) -> Rescorer:
        if "knowledge" in state:
            from rescore.rescoring.format_1 import upgraded

            state = upgraded(state, state["knowledge"]["parses"] and parser().grammar.is_written)
            old = cls.from_state(state, normaliser, parser)
            phrases = PhraseProposer.untrained(normaliser, old.scorer.scorers)
            return old._with_phrase_proposer(phrases)
        words = state.get("word_confidence")
        rule = DecisionRule.from_state(state["rule"])
        return cls(
            replace(ListScorer.from_state(state["scorer"], normaliser, parser), n=rule.n),
            rule,
            ProposerSet.from_state(state["proposers"]),
            ListOptions(**state["list_options"]),
            WordConfidence.from_state(words) if words else WordConfidence(),
        )


def batches(lists: Iterable[NBestList]) -> Iterator[list[NBestList]]:
    batch, size = [], 0
    for nbest in lists:
        if not isinstance(nbest, NBestList):
            raise TypeError(f"a list to rescore must be an NBestList, not {type(nbest).__name__}")
        batch.append(nbest)
        size += len(nbest.hyps) + 1
        if size >= HYPOTHESES_AT_A_TIME:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
