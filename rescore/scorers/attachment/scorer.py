"""KANKEI's preference for the attachments in a parse.

For each prepositional phrase or adverb that could attach to a verb or to a noun, the parse gets
the margin by which KANKEI prefers the site that the parse chose.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from rescore.core.state import State
from rescore.scorers.attachment.attacher import Attacher
from rescore.scorers.attachment.settings import KankeiSettings
from rescore.scorers.attachment.training import train_attacher
from rescore.scorers.attachment.trees import postmodifiers
from rescore.scorers.base import Columns, Corpus, Group


@dataclass(frozen=True)
class AttachmentScorer:
    Settings: ClassVar[type] = KankeiSettings

    attacher: Attacher

    @classmethod
    def fit(cls, corpus: Corpus, settings: KankeiSettings) -> Self | None:
        trees = (example.tree for example in corpus.examples if example.tree)
        examples = [case for tree in trees for case in postmodifiers(tree)]
        if not any(case.is_ambiguous for case in examples):
            return None
        return cls(train_attacher(examples, corpus.classes, settings))

    def score(self, groups: Sequence[Group]) -> Columns:
        parses = [candidate.parse for group in groups for candidate in group.candidates]
        found = [
            [case for case in postmodifiers(parse.tree) if case.is_ambiguous] if parse else []
            for parse in parses
        ]
        distinct = list(dict.fromkeys(case for cases in found for case in cases))
        signs = np.array([1 if case.site == "V" else -1 for case in distinct])
        values = dict(
            zip(distinct, (signs * self.attacher.margins(distinct)).tolist(), strict=True)
        )
        return {"attachment": np.array([sum(map(values.__getitem__, c), 0.0) for c in found])}

    def to_state(self) -> State:
        return self.attacher.to_state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Attacher.from_state(state))
