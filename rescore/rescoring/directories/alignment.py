"""Aligns heard words with a directory's entry, whether it was spoken or spelled out.

Each heard token is read as a piece of the entry's letters, or as none of them. A token can be read
letter by letter, as one letter that it names (`tango`), or as training has seen it read (`are` as
`r`). Scores are log odds against an entry of random letters.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from rescore.core.compiled import kernel, subroutine
from rescore.core.table import Floats, Ints

ALPHABET = " 0123456789abcdefghijklmnopqrstuvwxyz"
SPACE = 0
_CODES = bytes.maketrans(ALPHABET.encode(), bytes(range(len(ALPHABET))))
# A token of one or two letters is most likely spelled out, and is misheard in ways of its own.
SPOKEN, SPELLED = 0, 1
# A letter is lost or added more easily where it is doubled, or ends a word and may be silent.
PLAIN, DOUBLED, FINAL = range(3)
# The ways to read a token that training has not seen it read, as columns of `Token.ways`.
BY_LETTERS, UNREAD, AS_INITIAL, AS_OTHER_LETTER = range(4)

# Log probabilities that are too rare to learn, set by hand on the training lists of spoken names.
SKIPPED_WORD = -3.0  # a word of the entry was left out
CUT_SHORT = -4.0  # the speaker or the recogniser stopped in the middle of it
INTERRUPTED = -1.0  # an unread token stands inside it
ECHO = -2.0  # a word repeats the last letter, as in "t for tango"
RUN_TOGETHER = -2.0  # one token covers two of its words
IMPOSSIBLE = -1e9


def encode(letters: str) -> bytes:
    return letters.encode().translate(_CODES)


def position_of(codes: bytes | np.ndarray, at: int) -> int:
    if at > 0 and codes[at] == codes[at - 1]:
        return DOUBLED
    if at > 1 and (at + 1 == len(codes) or codes[at + 1] == SPACE):
        return FINAL
    return PLAIN


class Token(NamedTuple):
    """A heard word, or a character of a script without spaces, with the scores of its readings."""

    codes: bytes
    manner: int
    ways: tuple[float, ...]
    readings: tuple[bytes, ...]
    reading_scores: tuple[float, ...]


class LetterScores(NamedTuple):
    """What it scores to hear a letter for another, for none, or not to hear it."""

    substituted: Floats  # [manner, heard letter, entry's letter]
    inserted: Floats  # [manner, position, heard letter]
    deleted: Floats  # [manner, position, entry's letter]
    rarity: Floats  # minus the log frequency of each letter


class Alignments(NamedTuple):
    """`pieces[sentence, entry, token]` has the start and the end of what the token is read as."""

    scores: Floats  # [sentence, entry]
    pieces: np.ndarray


def align(
    sentences: Sequence[Sequence[Token]], entries: Sequence[str], letters: LetterScores
) -> Alignments:
    """The best alignment of each sentence with each entry, which is given in `ALPHABET`."""
    tokens = list(chain.from_iterable(sentences))
    readings = [reading for token in tokens for reading in token.readings]
    scores = np.empty((len(sentences), len(entries)))
    pieces = np.zeros((*scores.shape, max(map(len, sentences), default=0), 2), np.int16)
    _align_all(
        _starts(sentences),
        *_flat([token.codes for token in tokens]),
        np.array([token.manner for token in tokens], np.int64),
        np.array([token.ways for token in tokens], np.float64).reshape(-1, 4),
        _starts([token.readings for token in tokens]),
        *_flat(readings),
        np.array([score for token in tokens for score in token.reading_scores], np.float64),
        np.frombuffer(encode("".join(entries)), np.uint8),
        _starts(entries),
        *letters,
        scores,
        pieces,
    )
    return Alignments(scores, pieces)


def _starts(parts: Sequence[Sequence[object]]) -> Ints:
    return np.array(list(accumulate(map(len, parts), initial=0)), np.int64)


def _flat(parts: Sequence[bytes]) -> tuple[np.ndarray, Ints]:
    return np.frombuffer(b"".join(parts), np.uint8), _starts(parts)


@kernel
def _align_all(
    sentence_starts: Ints,
    heard: np.ndarray,
    token_starts: Ints,
    manners: Ints,
    ways: Floats,
    first_readings: Ints,
    readings: np.ndarray,
    reading_starts: Ints,
    reading_scores: Floats,
    spellings: np.ndarray,
    entry_starts: Ints,
    substituted: Floats,
    inserted: Floats,
    deleted: Floats,
    rarity: Floats,
    scores: Floats,
    pieces: np.ndarray,
) -> None:
    """Viterbi. `best[t, j]` scores the first `t` tokens as the entry's first `j` letters.

    The last of these tokens is then read as the letters from `begins[t, j]` to `ends[t, j]`.
    """
    width = 1
    for number in range(scores.shape[1]):
        width = max(width, entry_starts[number + 1] - entry_starts[number] + 1)
    best = np.empty((pieces.shape[2] + 1, width))
    begins, ends = np.zeros(best.shape, np.int64), np.zeros(best.shape, np.int64)
    dropped = np.empty((2, width))
    for number in range(scores.shape[1]):
        entry = spellings[entry_starts[number] : entry_starts[number + 1]]
        size = len(entry)
        for j in range(size):
            position = _position(entry, j)
            for manner in range(2):
                lost = deleted[manner, position, entry[j]]
                dropped[manner, j] = RUN_TOGETHER if entry[j] == SPACE else lost
        for j in range(size + 1):
            best[0, j] = IMPOSSIBLE if j else 0.0
        _pass_over(entry, dropped[SPELLED], best[0], begins[0], ends[0])

        for sentence in range(scores.shape[0]):
            first = sentence_starts[sentence]
            count = sentence_starts[sentence + 1] - first
            for t in range(count):
                token = first + t
                word, manner = heard[token_starts[token] : token_starts[token + 1]], manners[token]
                before, after, begin = best[t], best[t + 1], begins[t + 1]
                for j in range(size + 1):
                    after[j], begin[j] = before[j] + ways[token, BY_LETTERS], j
                tables = substituted[manner], inserted[manner], dropped[manner]
                _read_by_letters(word, entry, tables[0], tables[1], tables[2], after, begin)
                _read_whole(word, entry, ways[token], rarity, before, after, begin)
                for at in range(first_readings[token], first_readings[token + 1]):
                    reading = readings[reading_starts[at] : reading_starts[at + 1]]
                    _read_as(reading, reading_scores[at], entry, before, after, begin)
                for j in range(size + 1):
                    ends[t + 1, j] = j
                _pass_over(entry, dropped[SPELLED], after, begin, ends[t + 1])

            scores[sentence, number], j = best[count, size], size
            for t in range(count, 0, -1):
                pieces[sentence, number, t - 1, 0] = begins[t, j]
                pieces[sentence, number, t - 1, 1] = ends[t, j]
                j = begins[t, j]


_position = subroutine(position_of)


@subroutine
def _read_by_letters(
    word: np.ndarray,
    entry: np.ndarray,
    substituted: Floats,
    inserted: Floats,
    dropped: Floats,
    row: Floats,
    begin: Ints,
) -> None:
    """An edit distance, with one row that is overwritten for each letter of the word."""
    for j in range(len(entry)):
        if entry[j] != SPACE and row[j] + dropped[j] > row[j + 1]:
            row[j + 1], begin[j + 1] = row[j] + dropped[j], begin[j]
    for i in range(len(word)):
        extra = inserted[_position(word, i), word[i]]
        diagonal, diagonal_begin = row[0], begin[0]
        left, left_begin = diagonal + extra, diagonal_begin
        row[0] = left
        for j in range(len(entry)):
            score, origin = diagonal + substituted[word[i], entry[j]], diagonal_begin
            diagonal, diagonal_begin = row[j + 1], begin[j + 1]
            if diagonal + extra > score:
                score, origin = diagonal + extra, diagonal_begin
            if left + dropped[j] > score:
                score, origin = left + dropped[j], left_begin
            left, left_begin = score, origin
            row[j + 1], begin[j + 1] = score, origin


@subroutine
def _read_whole(
    word: np.ndarray,
    entry: np.ndarray,
    ways: Floats,
    rarity: Floats,
    before: Floats,
    after: Floats,
    begin: Ints,
) -> None:
    """Reads the word as none of the entry, or as one letter."""
    for j in range(len(entry) + 1):
        score = ways[UNREAD] + (INTERRUPTED if 0 < j < len(entry) else 0.0)
        if j > 0 and len(word) > 2 and word[0] == entry[j - 1]:
            score = max(score, ECHO)
        if before[j] + score > after[j]:
            after[j], begin[j] = before[j] + score, j
        if j > 0 and entry[j - 1] != SPACE:
            score = ways[AS_OTHER_LETTER]
            if word[0] == entry[j - 1]:
                score = max(score, ways[AS_INITIAL] + rarity[word[0]])
            if before[j - 1] + score > after[j]:
                after[j], begin[j] = before[j - 1] + score, j - 1


@subroutine
def _read_as(
    reading: np.ndarray, score: float, entry: np.ndarray, before: Floats, after: Floats, begin: Ints
) -> None:
    for j in range(len(entry) - len(reading) + 1):
        same = 0
        while same < len(reading) and reading[same] == entry[j + same]:
            same += 1
        if same == len(reading) and before[j] + score > after[j + same]:
            after[j + same], begin[j + same] = before[j] + score, j


@subroutine
def _pass_over(entry: np.ndarray, dropped: Floats, row: Floats, begin: Ints, end: Ints) -> None:
    """Between tokens, passes over spaces, single letters, whole words, and all that is left."""
    word_start, size = 0, len(entry)
    for j in range(size):
        score, origin = row[j] + (0.0 if entry[j] == SPACE else dropped[j]), j
        if entry[j] == SPACE:
            word_start = j + 1
        elif (j + 1 == size or entry[j + 1] == SPACE) and row[word_start] + SKIPPED_WORD > score:
            score, origin = row[word_start] + SKIPPED_WORD, word_start
        if j + 1 == size:
            for stop in range(1, size):
                if row[stop] + CUT_SHORT > score:
                    score, origin = row[stop] + CUT_SHORT, stop
        if score > row[j + 1]:
            row[j + 1], begin[j + 1], end[j + 1] = score, begin[origin], end[origin]
