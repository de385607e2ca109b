"""Numbers for words. A word that the grammar lacks is known by its shape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from rescore.core.state import State

UNKNOWN = "<unk>"
KINDS = ("lower", "capital", "upper", "number", "mixed", "symbol")
ENDING_LETTERS = 2
WORDS_PER_ENDING = 20
# Marks that punctuate a sentence. Signs that change a word, as in `-5` or `c#`, are not among them.
OPENING_MARKS = '"“”„«»(¿¡「『（'
CLOSING_MARKS = '"“”«»).,;:!?…」』）。，、；：！？।؟،'


class OpenVocabulary:
    """Tokens are the known words, then one unknown word for each shape.

    A shape is a kind of spelling, with the last letters where many known words share them.
    With `fold_marks`, an unknown word stands for the first that has the same `loose_spelling`.
    """

    def __init__(
        self,
        words: Sequence[str],
        shapes: Sequence[str],
        word_shapes: np.ndarray,
        fold_case: bool,
        fold_marks: bool = False,
    ) -> None:
        self.words = words
        self.shapes = shapes
        self.word_shapes = word_shapes
        self.fold_case = fold_case
        self.fold_marks = fold_marks
        self._fold = loose_spelling if fold_marks else str.lower
        self.numbers = dict(zip(words, range(len(words)), strict=True))
        self._shape_numbers = {shape: number for number, shape in enumerate(shapes)}

    @classmethod
    def of(cls, words: Iterable[str], fold_case: bool = False) -> OpenVocabulary:
        """With `fold_case`, an unknown word stands for the first that differs only in case."""
        known = list(dict.fromkeys(words))
        endings = Counter(map(_kind_and_ending, known))
        common = sorted(shape for shape, count in endings.items() if count >= WORDS_PER_ENDING)
        vocabulary = cls(known, list(dict.fromkeys([*KINDS, *common])), np.empty(0), fold_case)
        vocabulary.word_shapes = np.array([vocabulary.shape(word) for word in known], np.int32)
        return vocabulary

    def __len__(self) -> int:
        return len(self.words) + len(self.shapes)

    @cached_property
    def token_shapes(self) -> np.ndarray:
        return np.concatenate([self.word_shapes, np.arange(len(self.shapes))]).astype(np.int32)

    def shape(self, word: str) -> int:
        number = self._shape_numbers.get(_kind_and_ending(word))
        return self._shape_numbers[_kind(word)] if number is None else number

    def tokens(self, words: Sequence[str]) -> list[int]:
        numbers = self.numbers
        return [numbers[word] if word in numbers else self._unknown(word) for word in words]

    def spelling(self, token: int) -> str:
        return self.words[token] if token < len(self.words) else UNKNOWN

    def _unknown(self, word: str) -> int:
        if self.fold_case and (folded := self._fold(word)) in self._folded:
            return self._folded[folded]
        return len(self.words) + self.shape(word)

    @cached_property
    def _folded(self) -> dict[str, int]:
        return {self._fold(word): number for word, number in reversed(self.numbers.items())}

    def to_state(self) -> State:
        return {
            "words": list(self.words),
            "shapes": list(self.shapes),
            "word_shapes": self.word_shapes,
            "fold_case": self.fold_case,
            "fold_marks": self.fold_marks,
        }

    @classmethod
    def from_state(cls, state: State) -> OpenVocabulary:
        return cls(
            state["words"],
            state["shapes"],
            state["word_shapes"],
            state["fold_case"],
            state["fold_marks"],
        )


def loose_spelling(word: str) -> str:
    """A word without its case and the punctuation around it.

    >>> [loose_spelling(word) for word in ("Lamp.", "¿Qué", "don’t", "c#", "?")]
    ['lamp', 'qué', "don't", 'c#', '?']
    """
    bare = word.lstrip(OPENING_MARKS).rstrip(CLOSING_MARKS) or word
    return bare.casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")


def _kind(word: str) -> str:
    if not word.isalpha():
        has_letter = any(map(str.isalpha, word))
        if any(map(str.isdigit, word)):
            return "mixed" if has_letter else "number"
        if not has_letter:
            return "symbol"
    if word[0].isupper():
        return "upper" if word.isupper() else "capital"
    return "lower"


def _kind_and_ending(word: str) -> str:
    kind = _kind(word)
    return f"{kind} {word[-ENDING_LETTERS:]}" if len(word) > ENDING_LETTERS + 1 else kind
