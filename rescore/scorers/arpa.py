"""The log probability of the words under ARPA language models, which the saved model keeps."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self
from weakref import WeakSet

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.lm.backoff import BackoffModel, sentence_totals
from rescore.lm.vocabulary import UNKNOWN, Encoded
from rescore.scorers.base import Columns, Corpus, Group, Scorer, Traits, sentences_of

Case = Literal["keep", "lower", "upper"]

_warned_of_case: WeakSet[BackoffModel] = WeakSet()


@dataclass(frozen=True)
class ArpaSettings:
    """`case` is given to the hypotheses' words before they are looked up."""

    path: tuple[Path, ...] = ()
    case: Case = "keep"
    encoding: str | None = None


@dataclass(frozen=True)
class ArpaScorer(Scorer):
    """One file gives the column `arpa`; several give `arpa1`, `arpa2` and so on."""

    Settings = ArpaSettings
    traits = Traits(learns=False, sums_over_words=True)

    models: Mapping[str, BackoffModel]
    case: Case = "keep"

    @classmethod
    def fit(cls, corpus: Corpus, settings: ArpaSettings) -> Self:
        if not settings.path:
            raise RescoreError("the scorer 'arpa' needs a file: give it the setting `path`")
        from rescore.formats.arpa import read_arpa
        from rescore.lm.listing import from_listing

        models = [
            from_listing(read_arpa(path, settings.encoding or corpus.encoding))
            for path in settings.path
        ]
        if len(models) == 1:
            return cls({"arpa": models[0]}, settings.case)
        return cls({f"arpa{n}": model for n, model in enumerate(models, 1)}, settings.case)

    def score(self, groups: Sequence[Group]) -> Columns:
        sentences = _in_case(sentences_of(groups), self.case)
        return {column: _score(column, model, sentences) for column, model in self.models.items()}

    def to_state(self) -> State:
        models = {column: model.to_state() for column, model in self.models.items()}
        return {"models": models, "case": self.case}

    @classmethod
    def from_state(cls, state: State) -> Self:
        models = {column: BackoffModel.from_state(s) for column, s in state["models"].items()}
        return cls(models, state["case"])


def _in_case(sentences: list[Words], case: str) -> list[Words]:
    if case == "keep":
        return sentences
    change = str.lower if case == "lower" else str.upper
    return [tuple(map(change, words)) for words in sentences]


def _score(column: str, model: BackoffModel, sentences: list[Words]) -> Floats:
    encoded = model.vocabulary.encode(sentences)
    if _is_mostly_unknown(encoded) and model not in _warned_of_case:
        for case in ("lower", "upper"):
            if not _is_mostly_unknown(model.vocabulary.encode(_in_case(sentences, case))):
                _warned_of_case.add(model)
                logging.getLogger(__name__).warning(
                    "the language model of the column %r has its words in %s case and the lists "
                    "do not, so most are unknown to it; give the scorer 'arpa' `case: %s`",
                    *(column, case, case),
                )
                break
    return sentence_totals(model.word_logprobs(encoded), encoded)


def _is_mostly_unknown(encoded: Encoded) -> bool:
    words = len(encoded.ids) - (len(encoded.offsets) - 1)
    return 2 * int(np.count_nonzero(encoded.ids == UNKNOWN)) > words
