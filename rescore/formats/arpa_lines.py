"""The fast path of the ARPA reader: a block of ordinary n-gram lines, in compiled code."""

from __future__ import annotations

import numpy as np

from rescore.compiled import kernel
from rescore.table import Floats, Ints
from rescore.vocabulary import EMPTY_HASH, NEWLINE, SPACE, Bytes, Ids, extend_hash, find_word

TAB, MINUS, POINT, ZERO, NINE, LETTER_E = b"\t-.09e"
MOST_DIGITS = 30


@kernel
def _decimal(text: Bytes, start: int, end: int) -> float:
    """The value of a number like `-1.25` or `-3e-05`, or NaN for any other spelling."""
    at = start + (text[start] == MINUS)
    value, divisor, digits, is_fraction = 0.0, 1.0, 0, False
    while at < end and text[at] != LETTER_E:
        if ZERO <= text[at] <= NINE:
            value = value * 10 + (text[at] - ZERO)
            divisor *= 10 if is_fraction else 1
            digits += 1
        elif text[at] == POINT and not is_fraction:
            is_fraction = True
        else:
            return np.nan
        at += 1
    if at < end:
        if not 3 <= end - at <= 4 or text[at + 1] != MINUS:
            return np.nan
        exponent = 0
        for place in range(at + 2, end):
            if not ZERO <= text[place] <= NINE:
                return np.nan
            exponent = exponent * 10 + (text[place] - ZERO)
        divisor *= 10.0**exponent
    if not 0 < digits <= MOST_DIGITS:
        return np.nan
    return -value / divisor if text[start] == MINUS else value / divisor


@kernel
def scan_lines(slots: Ints, text: Bytes, words: Ids, logs: Floats) -> bool:
    """Fills a row of `words`, and one of `logs` (probability, back-off), for each line.

    Gives up and returns false at any line that is not a number, known words and perhaps a number.
    """
    order = words.shape[1]
    row, field, start, hashed = 0, 0, 0, EMPTY_HASH
    for at in range(len(text)):
        if text[at] != SPACE and text[at] != TAB and text[at] != NEWLINE:
            hashed = extend_hash(hashed, text[at])
            continue
        if at > start:
            if 1 <= field <= order:
                words[row, field - 1] = find_word(slots, hashed)
                if words[row, field - 1] < 0:
                    return False
            else:
                value = _decimal(text, start, at)
                if np.isnan(value) or field > order + 1:
                    return False
                logs[row, min(field, 1)] = value
            field += 1
        start, hashed = at + 1, EMPTY_HASH
        if text[at] == NEWLINE:
            if field <= order:
                return False
            row, field = row + 1, 0
    return True
