"""The log probability of the words under a Kneser-Ney n-gram."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rescore.core.nbest import Words
from rescore.core.progress import track
from rescore.core.state import State
from rescore.lm.kneser_ney import check_order
from rescore.lm.mixture import Mixture, train_with_text
from rescore.scorers.base import Columns, Corpus, Group, Scorer, Traits, sentences_of


@dataclass(frozen=True)
class NgramSettings:
    """`text` names files of further sentences, one a line."""

    order: int = 4
    text: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        check_order(self.order)


@dataclass(frozen=True)
class NgramScorer(Scorer):
    Settings = NgramSettings
    traits = Traits(sums_over_words=True)

    model: Mixture

    @classmethod
    def fit(cls, corpus: Corpus, settings: NgramSettings) -> Self | None:
        if not corpus.examples and not settings.text:
            return None
        transcripts = [example.words for example in corpus.examples]
        text = extra_sentences(corpus, settings.text) if settings.text else None
        return cls(train_with_text(transcripts, text, settings.order))

    def score(self, groups: Sequence[Group]) -> Columns:
        return {"ngram": self.model.score(sentences_of(groups))}

    def to_state(self) -> State:
        return self.model.to_state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Mixture.from_state(state))


def extra_sentences(corpus: Corpus, paths: Sequence[Path]) -> Iterator[Words]:
    from rescore.formats.references import read_sentences

    for path in paths:
        yield from map(
            corpus.normalise, track(read_sentences(path, corpus.encoding), f"Reading {path}")
        )
