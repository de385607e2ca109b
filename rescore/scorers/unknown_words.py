"""Minus the number of words that neither the training transcripts nor the classes have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rescore.core.state import State
from rescore.scorers.base import Columns, Corpus, Group, NoSettings, Scorer, Traits, sentences_of


@dataclass(frozen=True)
class UnknownWordScorer(Scorer):
    traits = Traits(in_paper_system=False, counts_unknown_words=True)

    known: frozenset[str]

    @classmethod
    def fit(cls, corpus: Corpus, settings: NoSettings) -> Self | None:
        if not corpus.examples:
            return None
        values = (said for of in corpus.classes.phrases.values() for said in of.values())
        phrases = (phrase for said in values for phrase in said)
        return cls(frozenset().union(*(example.words for example in corpus.examples), *phrases))

    def score(self, groups: Sequence[Group]) -> Columns:
        sentences, is_known = sentences_of(groups), self.known.__contains__
        return {"unknown_words": [sum(map(is_known, words)) - len(words) for words in sentences]}

    def to_state(self) -> State:
        return {"known": sorted(self.known)}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(frozenset(state["known"]))
