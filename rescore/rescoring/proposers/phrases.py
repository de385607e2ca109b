"""Lifts hypotheses that hold a listed phrase, and puts phrases for words that sound like them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from rescore.core.candidate import Candidate, Group
from rescore.core.normalise import Normaliser
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.lm.backoff import BackoffModel
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.phrases.edits import edits_of
from rescore.rescoring.phrases.judge import Case, built_in, choose
from rescore.rescoring.phrases.language import language_of, language_of_scorers
from rescore.rescoring.phrases.learning import Learned, Sample, learn
from rescore.rescoring.phrases.listing import PhraseList
from rescore.rescoring.phrases.matches import Heard, Match
from rescore.rescoring.proposers.base import Proposer
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.scorers.base import Corpus
from rescore.scorers.scorer_set import ScorerSet
from rescore.tuning.calibration import logistic

# A request's own list is indexed once if it is this long, since it is likely to come again.
REMEMBERED_LENGTH = 400


@dataclass(frozen=True)
class PhraseSettings:
    """Without `edit`, phrases only choose among the recogniser's own hypotheses."""

    edit: bool = True


@dataclass(frozen=True, eq=False)
class PhraseProposer(Proposer):
    """`language` says which words are usual. `learned` is None unless the training lists had
    phrases to learn from. `common` are the phrases for all lists, which are never saved."""

    Settings: ClassVar[type] = PhraseSettings
    must_gain: ClassVar[bool] = False

    normaliser: Normaliser
    language: BackoffModel | None = None
    learned: Learned | None = None
    edit: bool = True
    common: PhraseList | None = None

    @classmethod
    def fit(
        cls, corpus: Corpus, lists: LabelledLists, decisions: Decisions, settings: PhraseSettings
    ) -> Self:
        normaliser = corpus.normalise if isinstance(corpus.normalise, Normaliser) else Normaliser()
        samples = [
            Sample(_heard(group, winner, posteriors), phrases, utterance.words, fold)
            for (group, winner, posteriors), utterance, fold in zip(
                _each_list(lists.scored, decisions), lists.utterances, lists.folds, strict=True
            )
            if (phrases := _own_phrases(group, normaliser))
        ]
        text = [example.words for example in corpus.examples]
        text += [
            utterance.words
            for utterance, group in zip(lists.utterances, lists.scored.groups, strict=True)
            if not group.request.phrases
        ]
        language = language_of([*text, *(sample.reference for sample in samples)])
        return cls(normaliser, language, learn(samples, text), settings.edit)

    @classmethod
    def untrained(cls, normaliser: Normaliser, scorers: ScorerSet) -> Self:
        """For a model of format 1, or one that had no lists to learn from."""
        return cls(normaliser, language_of_scorers(scorers))

    def with_phrases(self, phrases: Iterable[str]) -> Self:
        """With these phrases for all lists, beside each list's own."""
        return replace(self, common=PhraseList(phrases, self.normaliser))

    def has_work(self, scored: ScoredLists) -> bool:
        return bool(self.common) or any(group.request.phrases for group in scored.groups)

    def propose(self, scored: ScoredLists, decisions: Decisions) -> Sequence[Sequence[Candidate]]:
        if not self.has_work(scored):
            return [()] * len(scored)
        return [self._proposals(*one) for one in _each_list(scored, decisions)]

    def _proposals(self, group: Group, winner: Candidate, posteriors: Floats) -> list[Candidate]:
        lists = [found for found in (_own_phrases(group, self.normaliser), self.common) if found]
        if not lists or winner.source is None:
            return []
        case = Case(_heard(group, winner, posteriors), lists, self.language)
        network = built_in()
        if self.learned and case.listed <= self.learned.longest:
            network = self.learned.network
        matches, odds = case.judged(network)
        if not self.edit:
            return _lifted(group, case.heard, matches, odds)
        chosen = [(matches[at], float(logistic(odds[at]))) for at in choose(matches, odds)]
        if not chosen:
            return []
        edited = winner.edited(edits_of(winner.words, case.heard, chosen))
        # Where the recogniser wrote these very words, its own hypothesis is the answer.
        lifted = [own for own in group.candidates if own.words == edited.words]
        return [replace(lifted[0], gain=edited.gain)] if lifted else [edited]

    def to_state(self) -> State:
        return {
            "normaliser": self.normaliser.to_state(),
            "language": self.language and self.language.to_state(),
            "learned": self.learned and self.learned.to_state(),
            "edit": self.edit,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(
            Normaliser.from_state(state["normaliser"]),
            state["language"] and BackoffModel.from_state(state["language"]),
            state["learned"] and Learned.from_state(state["learned"]),
            state["edit"],
        )


def _lifted(group: Group, heard: Heard, matches: Sequence[Match], odds: Floats) -> list[Candidate]:
    """The likeliest hypothesis that holds each phrase that was probably said."""
    return [
        replace(group.candidates[heard.rows[min(match.holders)]], gain=float(np.tanh(value / 2)))
        for match, value in zip(matches, odds, strict=True)
        if match.holders and value > 0
    ]


def _each_list(
    scored: ScoredLists, decisions: Decisions
) -> Iterator[tuple[Group, Candidate, Floats]]:
    posteriors = np.split(decisions.posteriors, scored.table.offsets[1:-1])
    return zip(scored.groups, decisions.candidates, posteriors, strict=True)


def _heard(group: Group, winner: Candidate, posteriors: Floats) -> Heard:
    return Heard.of(winner.words, [candidate.words for candidate in group.candidates], posteriors)


def _own_phrases(group: Group, normaliser: Normaliser) -> PhraseList | None:
    phrases = group.request.phrases
    if len(phrases) >= REMEMBERED_LENGTH:
        return _remembered(tuple(phrases), normaliser)
    return PhraseList(phrases, normaliser) if phrases else None


_remembered = lru_cache(maxsize=4)(PhraseList)
