"""Word errors: totals at speed, and compute-wer's split and lines."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rapidfuzz.distance import LCSseq, Levenshtein

from rescore.core.errors import RescoreError

Tokens = Sequence[str]

# Kaldi's tie-breaking needs the whole table of reference length times hypothesis length.
_CELLS = 2_500_000_000


@dataclass(frozen=True)
class ErrorCounts:
    """Totals over utterances. `missing` utterances had no hypothesis."""

    words: int
    insertions: int
    deletions: int
    substitutions: int
    sentences: int
    wrong_sentences: int
    missing: int

    @property
    def errors(self) -> int:
        return self.insertions + self.deletions + self.substitutions

    @property
    def wer(self) -> float:
        return percent(self.errors, self.words)

    @property
    def ser(self) -> float:
        return percent(self.wrong_sentences, self.sentences)

    def lines(self) -> list[str]:
        """The three lines that compute-wer prints."""
        return [
            f"%WER {_rate(self.wer)} [ {self.errors} / {self.words}, {self.insertions} ins, "
            f"{self.deletions} del, {self.substitutions} sub ]"
            + (" [PARTIAL]" if self.missing else ""),
            f"%SER {_rate(self.ser)} [ {self.wrong_sentences} / {self.sentences} ]",
            f"Scored {self.sentences} sentences, {self.missing} not present in hyp.",
        ]


def percent(part: float, whole: float) -> float:
    """Of nothing, something is infinite and nothing is 0."""
    return 100 * part / whole if whole else (math.inf if part else 0.0)


def word_errors(reference: Tokens, hypotheses: Iterable[Tokens]) -> list[int]:
    """The edit distance of each hypothesis from one reference."""
    return [Levenshtein.distance(reference, hypothesis) for hypothesis in hypotheses]


def count_errors(pairs: Iterable[tuple[Tokens, Tokens]], missing: int = 0) -> ErrorCounts:
    """Totals over (reference, hypothesis) pairs, split as compute-wer splits them."""
    words = insertions = deletions = errors = sentences = wrong = 0
    distance, common = Levenshtein.distance, LCSseq.similarity
    for reference, hypothesis in pairs:
        sentences += 1
        size = len(reference)
        words += size
        if reference == hypothesis or not (total := distance(reference, hypothesis)):
            continue
        wrong += 1
        errors += total
        surplus = len(hypothesis) - size
        # An insertion and a deletion in place of two substitutions match one word more, so there
        # is a tie to break only if the longest common subsequence has a word to spare.
        longer = size + surplus if surplus > 0 else size
        if total - abs(surplus) > 1 and common(reference, hypothesis) > longer - total:
            split = _kaldis_split(reference, hypothesis)
            insertions += split["ins"]
            deletions += split["del"]
        elif surplus > 0:
            insertions += surplus
        else:
            deletions -= surplus
    substitutions = errors - insertions - deletions
    return ErrorCounts(words, insertions, deletions, substitutions, sentences, wrong, missing)


def _kaldis_split(reference: Tokens, hypothesis: Tokens) -> dict[str, int]:
    import kaldialign  # slow to load, and most commands need only totals

    if len(reference) * len(hypothesis) > _CELLS:
        raise RescoreError(
            f"an utterance of {len(reference):,} tokens that begins {' '.join(reference[:5])!r} "
            f"is too long to align; split it into parts of under {math.isqrt(_CELLS):,}"
        )
    return kaldialign.edit_distance(reference, hypothesis)


def _rate(value: float) -> str:
    """Kaldi rounds to single precision before it prints, which can change the last digit."""
    return f"{struct.unpack('f', struct.pack('f', value))[0]:.2f}"
