"""The log probability of the words given the utterance's context atoms, over classes if any."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rescore.core.state import State
from rescore.lm.contextual import ContextualModel
from rescore.lm.kneser_ney import check_order
from rescore.lm.members import ClassMembers
from rescore.scorers.base import Columns, Corpus, Group, Scorer, Traits, sentences_of


@dataclass(frozen=True)
class ContextNgramSettings:
    order: int = 4

    def __post_init__(self) -> None:
        check_order(self.order)


@dataclass(frozen=True)
class ContextNgramScorer(Scorer):
    Settings = ContextNgramSettings
    traits = Traits(sums_over_words=True, in_paper_system=False)

    members: ClassMembers
    model: ContextualModel

    @classmethod
    def fit(cls, corpus: Corpus, settings: ContextNgramSettings) -> Self | None:
        contexts = [example.context for example in corpus.examples]
        if not any(contexts):
            return None
        transcripts = [example.words for example in corpus.examples]
        members = ClassMembers.fit(corpus.classes, transcripts)
        abstracted, _ = members.abstract(transcripts)
        model = ContextualModel.fit(abstracted, contexts, settings.order, members.tokens)
        return cls(members, model)

    def score(self, groups: Sequence[Group]) -> Columns:
        abstracted, in_class = self.members.abstract(sentences_of(groups))
        contexts = [group.context for group in groups for _ in group.candidates]
        return {"context_ngram": self.model.score(abstracted, contexts) + in_class}

    def to_state(self) -> State:
        return {"members": self.members.to_state(), "model": self.model.to_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        members = ClassMembers.from_state(state["members"])
        return cls(members, ContextualModel.from_state(state["model"]))
