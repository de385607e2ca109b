"""Everything that corrections count in training lists and transcripts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats
from rescore.lm.backoff import BackoffModel, sentence_totals
from rescore.lm.kneser_ney import estimate
from rescore.lm.vocabulary import Vocabulary
from rescore.rescoring.proposers.corrections.cases import Case
from rescore.rescoring.proposers.corrections.coding import Coded, Sentences
from rescore.rescoring.proposers.corrections.confusions import Confusions
from rescore.rescoring.proposers.corrections.neighbours import Neighbours
from rescore.rescoring.proposers.corrections.tally import Tally

Item = TypeVar("Item")

NGRAM_ORDER = 4
# Finding a list's neighbours takes time in proportion to the lists that are kept for it.
MOST_NEIGHBOURS = 20_000


@dataclass(frozen=True, eq=False)
class Memory:
    """`word_counts` is indexed by code, and `sentences` counts whole transcripts."""

    confusions: Confusions
    neighbours: Neighbours
    ngram: BackoffModel
    word_counts: Floats
    sentences: Tally

    @classmethod
    def of(cls, cases: Sequence[Case], text: Sequence[Coded], vocabulary: Vocabulary) -> Memory:
        """`text` has transcripts without lists, and `vocabulary` the words of the codes."""
        said = Sentences([*(case.reference for case in cases), *text])
        # A transcript without a list is the neighbour of a list that reads like it.
        heard_right = [Case([words], [1.0], [1.0], reference=words) for words in text]
        return cls(
            confusions=Confusions.count(cases),
            neighbours=Neighbours.index(evenly([*cases, *heard_right], MOST_NEIGHBOURS)),
            ngram=estimate(vocabulary, said.encoded(len(vocabulary)), NGRAM_ORDER),
            word_counts=np.bincount(said.codes, minlength=len(vocabulary)).astype(np.float64),
            sentences=Tally.of(said.whole_keys(), 1),
        )

    def logprobs(self, sentences: Sentences) -> Floats:
        encoded = sentences.encoded(len(self.word_counts))
        return sentence_totals(self.ngram.word_logprobs(encoded), encoded)

    def to_state(self) -> State:
        parts = ("confusions", "neighbours", "ngram", "sentences")
        return vars(self) | {name: getattr(self, name).to_state() for name in parts}

    @classmethod
    def from_state(cls, state: State) -> Memory:
        return cls(
            confusions=Confusions.from_state(state["confusions"]),
            neighbours=Neighbours.from_state(state["neighbours"]),
            ngram=BackoffModel.from_state(state["ngram"]),
            word_counts=state["word_counts"],
            sentences=Tally.from_state(state["sentences"]),
        )


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many of the items, evenly spread.

    >>> evenly("abcdef", 3)
    ['a', 'c', 'e']
    """
    size = min(len(items), most)
    return [items[at * len(items) // size] for at in range(size)]
