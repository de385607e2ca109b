"""Counts the errors of a large set with NumPy.

Most of the time of scoring goes to making a Python string of every word. Here none is made: each
text becomes a string with one character for each word, and such strings are quick to compare.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import add

import numpy as np
from numpy.typing import NDArray

from rescore.core.spacing import split_words
from rescore.core.spelling import visible
from rescore.evaluation.wer import ErrorCounts, count_errors, gap_pairs

# Batches of about this many characters stay in the processor's cache, and need no fresh memory.
_BATCH_CHARACTERS = 60_000
_SLOT_BITS = 15
_FIRST_CODE = 0x10000  # past the surrogates, which no text may hold
_END = "\0"  # no reader lets it into a text
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_IN_A_WORD = bytes(byte > 127 or not chr(byte).isspace() for byte in range(256))
# A cell of an alignment's table holds its errors, the rank of its step, and its insertions.
_ERROR, _RANK = 1 << 12, 1 << 10
_LONGEST_IN_A_BATCH, _PAIRS_IN_A_BATCH = 200, 1000


def count_errors_in_bulk(
    references: Sequence[str], hypotheses: Sequence[str], missing: int = 0
) -> ErrorCounts:
    """The same counts as `count_errors` gives for the texts' words."""
    return count_errors(coded_pairs(references, hypotheses), missing, _gap_pairs)


def coded_pairs(references: Sequence[str], hypotheses: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Within a pair, two characters are equal where the two words are.

    >>> said, heard = next(coded_pairs(["go to go"], ["go  two"]))
    >>> len(said), len(heard), said[0] == said[2] == heard[0], said[1] == heard[1]
    (3, 2, True, False)
    """
    ends = np.fromiter(map(add, map(len, references), map(len, hypotheses)), np.int64).cumsum()
    cuts = (np.flatnonzero(np.diff(ends // _BATCH_CHARACTERS)) + 1).tolist()
    table = np.empty(1 << _SLOT_BITS, np.uint64)
    for start, stop in zip([0, *cuts], [*cuts, len(ends)], strict=True):
        coded = _coded([*references[start:stop], *hypotheses[start:stop]], table)
        yield from zip(coded[: stop - start], coded[stop - start :], strict=False)


def _coded(texts: list[str], table: NDArray[np.uint64]) -> list[str]:
    text = f" {_END} ".join(texts)
    if not text.isascii():
        text = " ".join(split_words(visible(text)))
    keys = _keys(text.encode())
    # A word's code is its slot in a table. Those that lose their slot to another are sorted out.
    slots = (keys * _MIXER >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
    table[slots] = keys
    lost = np.flatnonzero(table[slots] != keys)
    slots[lost] = len(table) + np.unique(keys[lost], return_inverse=True)[1]
    codes = np.where(keys == 0, ord(_END), slots + _FIRST_CODE).astype("<u4")
    return codes.tobytes().decode("utf-32-le").split(_END)


def _keys(text: bytes) -> NDArray[np.uint64]:
    """For each word its bytes as a number, or a 64-bit hash of them if there are over eight."""
    padded = b" " + text + b" " * 8
    in_word = np.frombuffer(padded.translate(_IN_A_WORD), np.bool_)
    edges = np.flatnonzero(in_word[1:] != in_word[:-1]) + 1
    starts, sizes = edges[::2], edges[1::2] - edges[::2]
    eights = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    keys = eights[starts] & _MASKS.take(sizes, mode="clip")
    done = 8
    longer = np.flatnonzero(sizes > done)
    while len(longer):
        more = eights[starts[longer] + done] & _MASKS.take(sizes[longer] - done, mode="clip")
        mixed = keys[longer] * _MIXER
        keys[longer] = (mixed ^ mixed >> np.uint64(32)) * _MIXER + more
        done += 8
        longer = longer[sizes[longer] > done]
    return keys


def _gap_pairs(pairs: list[tuple[str, str]]) -> int:
    """As `gap_pairs`. Pairs of about one length are aligned together."""
    sizes = [len(said) + len(heard) for said, heard in pairs]
    in_order = [pairs[at] for at in np.argsort(sizes).tolist()]
    count = sum(size <= _LONGEST_IN_A_BATCH for size in sizes)
    short, long = in_order[:count], in_order[count:]
    batches = (short[at : at + _PAIRS_IN_A_BATCH] for at in range(0, count, _PAIRS_IN_A_BATCH))
    return sum(map(_gap_pairs_of_batch, batches)) + gap_pairs(long)


def _gap_pairs_of_batch(pairs: list[tuple[str, str]]) -> int:
    """Fills the tables one antidiagonal at a time; a row is a number of the reference's words.

    Of equally good steps compute-wer takes an insertion, then a deletion, so these rank first.
    """
    texts = [np.array(side) for side in zip(*pairs, strict=True)]
    said, heard = (side.view(np.uint32).reshape(len(pairs), -1).T.copy() for side in texts)
    said_sizes, heard_sizes = map(np.char.str_len, texts)
    sizes = said_sizes + heard_sizes
    older, old, new = np.zeros((3, len(said) + 1, len(pairs)), np.int32)
    insertions = np.zeros(len(pairs), np.int32)
    for diagonal in range(1, sizes.max() + 1):
        low, high = max(1, diagonal - len(heard)), min(len(said), diagonal - 1) + 1
        rows, above = slice(low, high), slice(low - 1, high - 1)
        differ = said[above] != heard[diagonal - high : diagonal - low][::-1]
        best = older[above] + differ * np.int32(_ERROR) + 2 * _RANK
        np.minimum(best, old[above] + (_ERROR + _RANK), out=best)
        np.minimum(best, old[rows] + (_ERROR + 1), out=best)
        new[rows] = best & ~(3 * _RANK)
        new[0] = diagonal * (_ERROR + 1)
        new[diagonal : diagonal + 1] = diagonal * _ERROR
        ended = np.flatnonzero(sizes == diagonal)
        insertions[ended] = new[said_sizes[ended], ended] % _RANK
        older, old, new = old, new, older
    return int((insertions - np.maximum(heard_sizes - said_sizes, 0)).sum())
