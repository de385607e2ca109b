"""A list of phrases, made ready for looking up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from rescore.core.nbest import Words
from rescore.core.sounds import SoundIndex
from rescore.rescoring.phrases.tokens import tokens_of


class Phrase(NamedTuple):
    """A phrase as the user wrote it, as normalised words, and as the tokens that are compared."""

    written: str
    words: Words
    tokens: Words


class PhraseList:
    """Of phrases with the same tokens the first is kept; one with no tokens is left out."""

    def __init__(self, written: Iterable[str], normalise: Callable[[Words], Words] = tuple) -> None:
        self.by_tokens: dict[Words, Phrase] = {}
        for text in written:
            words = normalise(tuple(text.split()))
            if tokens := tokens_of(words):
                self.by_tokens.setdefault(tokens, Phrase(" ".join(text.split()), words, tokens))
        self.phrases = list(self.by_tokens.values())
        self.index = SoundIndex([" ".join(phrase.tokens) for phrase in self.phrases])
        self.most_tokens = max(map(len, self.by_tokens), default=0)
        self.most_letters = max(map(len, self.index.letters), default=0)
        self._first_tokens = {tokens[0] for tokens in self.by_tokens}

    def __len__(self) -> int:
        return len(self.phrases)

    def occurrences(self, tokens: Words) -> Iterator[tuple[int, int, Phrase]]:
        """The start and end of every phrase that stands in the tokens."""
        for start, token in enumerate(tokens):
            if token in self._first_tokens:
                for end in range(start + 1, min(start + self.most_tokens, len(tokens)) + 1):
                    if phrase := self.by_tokens.get(tokens[start:end]):
                        yield start, end, phrase
