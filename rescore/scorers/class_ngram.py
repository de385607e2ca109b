"""The log probability of the words under an n-gram over classes.

P(words) = P(the sentence with each class's phrases replaced) x P(each phrase | its class), so a
value that training never showed scores like the others of its class.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.lm.members import ClassMembers
from rescore.lm.mixture import Mixture, train_with_text
from rescore.scorers.base import Columns, Corpus, Group, Scorer, Traits, sentences_of
from rescore.scorers.ngram import NgramSettings, extra_sentences


@dataclass(frozen=True)
class ClassNgramSettings(NgramSettings):
    """`induced` is the number of word classes to induce where the corpus has no classes."""

    induced: int = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 2 <= self.induced <= 2000:
            raise ValueError("induced must be from 2 to 2000")


@dataclass(frozen=True)
class ClassNgramScorer(Scorer):
    Settings = ClassNgramSettings
    traits = Traits(sums_over_words=True, in_paper_system=False)

    members: ClassMembers
    model: Mixture

    @classmethod
    def fit(cls, corpus: Corpus, settings: ClassNgramSettings) -> Self | None:
        transcripts = [example.words for example in corpus.examples]
        text = list(extra_sentences(corpus, settings.text)) if settings.text else []
        if not transcripts and not text:
            return None
        sentences = transcripts + text
        classes = corpus.classes or _induced_classes(sentences, settings.induced)
        members = ClassMembers.fit(classes, sentences)
        abstracted, _ = members.abstract(sentences)
        own, other = abstracted[: len(transcripts)], abstracted[len(transcripts) :]
        return cls(members, train_with_text(own, other or None, settings.order, members.tokens))

    def score(self, groups: Sequence[Group]) -> Columns:
        abstracted, in_class = self.members.abstract(sentences_of(groups))
        return {"class_ngram": self.model.score(abstracted) + in_class}

    def to_state(self) -> State:
        return {"members": self.members.to_state(), "model": self.model.to_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(ClassMembers.from_state(state["members"]), Mixture.from_state(state["model"]))


def _induced_classes(sentences: Sequence[Words], count: int) -> Classes:
    from rescore.lm.word_classes import induce_word_classes

    phrases: dict[str, dict[str, tuple[Words, ...]]] = {}
    for word, number in induce_word_classes(sentences, count).items():
        phrases.setdefault(f"class{number}", {})[word] = ((word,),)
    return Classes(phrases)
