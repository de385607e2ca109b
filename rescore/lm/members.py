"""The probability of a phrase within its class."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Floats

# Shared evenly within a class, so that no amount of training text rules a value out.
EVEN_SHARE = 0.1


@dataclass(frozen=True)
class ClassMembers:
    """P(phrase | class) = 0.9 (c + 1) / (n + K) + 0.1 / K, for a class of K phrases seen n times.

    A phrase in several classes counts in the first, which is the one that stands in for it.
    """

    classes: Classes
    logprobs: Mapping[str, float]

    @classmethod
    def fit(cls, classes: Classes, sentences: Iterable[Words]) -> ClassMembers:
        seen: Counter[str] = Counter()
        for words, times in Counter(sentences).items():
            for phrase in _phrases(classes, words):
                seen[phrase] += times
        logprobs: dict[str, float] = {}
        for values in classes.phrases.values():
            spelled = (" ".join(phrase) for phrases in values.values() for phrase in phrases)
            counts = {phrase: seen[phrase] + 1 for phrase in spelled if phrase not in logprobs}
            total = sum(counts.values())
            for phrase, count in counts.items():
                probability = (1 - EVEN_SHARE) * count / total + EVEN_SHARE / len(counts)
                logprobs[phrase] = math.log(probability)
        return cls(classes, logprobs)

    @property
    def tokens(self) -> list[str]:
        """What stands for each class in an abstracted sentence."""
        return [f"<{name}>" for name in self.classes.phrases]

    def abstract(self, sentences: Sequence[Words]) -> tuple[list[Words], Floats]:
        """The sentences over classes, and for each the log probability of its phrases."""
        if not self.classes:
            return list(sentences), np.zeros(len(sentences))
        distinct = {words: self._abstract(words) for words in set(sentences)}
        found = [distinct[words] for words in sentences]
        return [tokens for tokens, _ in found], np.array([logprob for _, logprob in found])

    def _abstract(self, words: Words) -> tuple[Words, float]:
        """As `Classes.abstract`, in one pass with the sum."""
        tokens: list[str] = []
        logprob, done = 0.0, 0
        for start, end, name, _ in self.classes.mentions(words):
            if start >= done:
                tokens += (*words[done:start], f"<{name}>")
                logprob += self.logprobs[" ".join(words[start:end])]
                done = end
        abstracted = (*tokens, *words[done:])
        return (words, 0.0) if abstracted == words else (abstracted, logprob)

    def to_state(self) -> State:
        return {"classes": self.classes.to_state(), "logprobs": dict(self.logprobs)}

    @classmethod
    def from_state(cls, state: State) -> ClassMembers:
        return cls(Classes.from_state(state["classes"]), state["logprobs"])


def _phrases(classes: Classes, words: Words) -> list[str]:
    ends = {mention.start: mention.end for mention in classes.mentions(words)}
    return [" ".join(words[start:end]) for start, end in ends.items()]
