"""Word errors: totals at speed, and compute-wer's split and lines."""

from __future__ import annotations

import math
import struct
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rapidfuzz.distance import LCSseq, Levenshtein

from rescore.core.errors import RescoreError
from rescore.evaluation.alignment import Pair, operation

Tokens = Sequence[str]

# Kaldi's tie-breaking needs the whole table of reference length times hypothesis length.
_CELLS = 2_500_000_000
_UNDECIDED_AT_A_TIME = 20_000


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


def count_operations(alignments: Iterable[Sequence[Pair]], missing: int = 0) -> ErrorCounts:
    """Totals over alignments that are made already."""
    counts: Counter[str] = Counter()
    for pairs in alignments:
        operations = [operation(*pair) for pair in pairs]
        counts.update(operations, sentences=1, wrong=int(any(o != "C" for o in operations)))
    words = counts["C"] + counts["S"] + counts["D"]
    return ErrorCounts(
        words, counts["I"], counts["D"], counts["S"], counts["sentences"], counts["wrong"], missing
    )


def percent(part: float, whole: float) -> float:
    """Of nothing, something is infinite and nothing is 0."""
    return 100 * part / whole if whole else (math.inf if part else 0.0)


def word_errors(reference: Tokens, hypotheses: Iterable[Tokens]) -> list[int]:
    """The edit distance of each hypothesis from one reference."""
    return [Levenshtein.distance(reference, hypothesis) for hypothesis in hypotheses]


def count_errors(
    pairs: Iterable[tuple[Tokens, Tokens]],
    missing: int = 0,
    count_gap_pairs: Callable[[list[Any]], int] | None = None,
) -> ErrorCounts:
    """Totals over (reference, hypothesis) pairs, split as compute-wer splits them.

    `count_gap_pairs` may stand in for `gap_pairs`.
    """
    count_gap_pairs = count_gap_pairs or gap_pairs
    undecided: list[tuple[Tokens, Tokens]] = []
    paired = 0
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
        # An insertion and a deletion in place of two substitutions match one word more, so they
        # can occur only if the longest common subsequence has a word to spare.
        if surplus > 0:
            insertions += surplus
            spare, longer = total - surplus, size + surplus
        else:
            deletions -= surplus
            spare, longer = total + surplus, size
        if spare > 1 and common(reference, hypothesis) > longer - total:
            undecided.append((reference, hypothesis))
            if len(undecided) == _UNDECIDED_AT_A_TIME:
                paired += count_gap_pairs(undecided)
                undecided = []
    paired += count_gap_pairs(undecided)
    insertions, deletions = insertions + paired, deletions + paired
    substitutions = errors - insertions - deletions
    return ErrorCounts(words, insertions, deletions, substitutions, sentences, wrong, missing)


def gap_pairs(pairs: Iterable[tuple[Tokens, Tokens]]) -> int:
    """How many insertions compute-wer finds that have a deletion in the same utterance."""
    splits = (_kaldis_split(reference, hypothesis) for reference, hypothesis in pairs)
    return sum(min(split["ins"], split["del"]) for split in splits)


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
