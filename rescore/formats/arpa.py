"""Reads ARPA back-off language models. Their logs are to base 10; ours are natural."""

from __future__ import annotations

import logging
import math
import re
from array import array
from typing import NoReturn

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.errors import RescoreError
from rescore.core.progress import track
from rescore.core.table import Floats, Ints
from rescore.formats.io.files import Source, open_binary, read_blocks
from rescore.formats.io.pipes import looking_ahead
from rescore.lm.ngrams import LOG_ZERO, NgramListing, Ngrams
from rescore.lm.vocabulary import (
    EMPTY_HASH,
    END,
    MARKS,
    NEWLINE,
    SPACE,
    START,
    UNKNOWN,
    Bytes,
    Ids,
    Vocabulary,
    as_lines,
    extend_hash,
    find_word,
)

TAB, MINUS, POINT, ZERO, NINE, LETTER_E = b"\t-.09e"
MOST_DIGITS = 30
LN_10 = math.log(10)
# KenLM's choice for a model that has no entry for unknown words.
MISSING_UNKNOWN_LOG10 = -100.0

_COUNT = re.compile(r"ngram\s*(\d{1,3})\s*=\s*(\d{1,18})", re.IGNORECASE)
_HEADING = re.compile(r"\\(\d{1,3})-grams:", re.IGNORECASE)
_BINARY_MAGIC = {
    b"mmap lm ": "KenLM",
    b"Trie Language Model": "Sphinx",
    b"SRILM_BINARY": "SRILM",
    b"blmt": "IRSTLM",
    b"Qblmt": "IRSTLM",
}
# KenLM takes both spellings for the unknown word, but only as a whole word.
_CAPITAL_UNKNOWN = re.compile(r"<UNK>(?<![^ \t\n]<UNK>)(?![^ \t\n])")

logger = logging.getLogger(__name__)


def read_arpa(path: Source, encoding: str | None = None) -> NgramListing:
    """`encoding` is that of a file which is neither UTF-8 nor UTF-16."""
    with looking_ahead(path), open_binary(path) as stream:
        opening = stream.read(32)
    for magic, maker in _BINARY_MAGIC.items():
        if opening.startswith(magic):
            raise RescoreError(f"a binary {maker} model; give the ARPA file it was made from", path)
    reader = _Reader(path)
    for lines in track(read_blocks(path, encoding), f"Reading {path}"):
        reader.read(lines)
    return reader.finish()


class _Section:
    """The entries of one order so far: their words, and two base-10 logs for each."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.words = array("i")
        self.logs = array("f")

    def __len__(self) -> int:
        return len(self.logs) // 2

    def ngrams(self, path: Source) -> Ngrams:
        logs = np.frombuffer(self.logs, np.float32).reshape(-1, 2)
        logprobs = logs[:, 0]
        if positive := np.count_nonzero(logprobs > 0):
            logger.warning(
                "%s: %d of the %d-grams have a log probability above 0, which is read as 0",
                *(path, positive, self.order),
            )
            np.minimum(logprobs, 0, out=logprobs)
        logs *= LN_10
        words = np.frombuffer(self.words, np.int32).reshape(-1, self.order)
        return Ngrams(words, logprobs, logs[:, 1])


class _Reader:
    def __init__(self, path: Source) -> None:
        self.path = path
        self.line = 0
        self.has_begun = self.has_ended = False
        self.promised: dict[int, int] = {}
        self.sections: list[_Section] = []
        self.numbers = {mark: number for number, mark in enumerate(MARKS)}
        self.vocabulary: Vocabulary | None = None

    def read(self, lines: list[str]) -> None:
        if len(self.sections) > 1 and not self.has_ended and self._read_quickly(lines):
            self.line += len(lines)
            return
        for text in lines:
            self.line += 1
            if text := text.strip(" \t"):
                self._read_line(text)

    def finish(self) -> NgramListing:
        if not self.has_begun:
            raise RescoreError(r"not an ARPA model: it has no \data\ line", self.path)
        if not self.has_ended or self.vocabulary is None:
            self._fail(r"the file stops before its \end\ line; was it cut short?")
        return NgramListing(self.vocabulary, [part.ngrams(self.path) for part in self.sections])

    def _read_quickly(self, lines: list[str]) -> bool:
        assert self.vocabulary is not None
        section = self.sections[-1]
        words = np.empty((len(lines), section.order), np.int32)
        logs = np.zeros((len(lines), 2))
        text = as_lines([_CAPITAL_UNKNOWN.sub("<unk>", "\n".join(lines))])
        if not scan_lines(self.vocabulary.slots, text, words, logs):
            return False
        section.words.frombytes(words.tobytes())
        section.logs.frombytes(logs.astype(np.float32).tobytes())
        return True

    def _read_line(self, text: str) -> None:
        if not self.has_begun:  # whatever comes first is a comment
            if text.split(" ")[0] in ("iARPA", "qARPA"):
                self._fail(
                    f"this is IRSTLM's {text[:5]}, whose numbers are not ARPA's; "
                    "convert it with `compile-lm --text=yes`"
                )
            self.has_begun = text.lower() == "\\data\\"
        elif text.startswith("#"):
            pass
        elif self.has_ended:
            self._fail(r"text follows the \end\ line; a file holds one model")
        elif text.startswith("\\"):
            self._read_heading(text)
        elif self.sections:
            self._read_entry(text, self.sections[-1])
        elif count := _COUNT.fullmatch(text):
            self.promised[int(count[1])] = int(count[2])
        else:
            self._fail(rf"expected a count like 'ngram 1=500' or \1-grams:, not {text[:40]!r}")

    def _read_heading(self, text: str) -> None:
        order = len(self.sections) + 1
        heading = _HEADING.fullmatch(text)
        more_are_promised = any(n >= order and count for n, count in self.promised.items())
        self.has_ended = text.lower() == "\\end\\" and order > 1 and not more_are_promised
        if not self.has_ended and not (heading and int(heading[1]) == order):
            self._fail(rf"expected \{order}-grams: here, not {text[:40]}")
        if self.sections:
            self._close(self.sections[-1])
        if heading:
            self.sections.append(_Section(order))

    def _read_entry(self, text: str, section: _Section) -> None:
        # Only spaces and tabs separate: real vocabularies hold other kinds of blank.
        fields = [f for f in _CAPITAL_UNKNOWN.sub("<unk>", text).replace("\t", " ").split(" ") if f]
        words, backoff = fields[1 : section.order + 1], fields[section.order + 1 :]
        if len(words) < section.order or len(backoff) > 1:
            self._fail(
                f"expected a log probability, a {section.order}-gram and perhaps a back-off "
                f"weight, not {text[:80]!r}"
            )
        section.logs.append(self._log(fields[0]))
        section.logs.append(self._log(backoff[0]) if backoff else 0.0)
        for word in words:
            if section.order > 1 and word not in self.numbers:
                self._fail(f"the word {word!r} is not among the 1-grams")
            section.words.append(self.numbers.setdefault(word, len(self.numbers)))

    def _log(self, field: str) -> float:
        try:
            value = float(field)
        except ValueError:
            value = math.nan
        if value < -1e30:
            return LOG_ZERO / LN_10
        if not value < 1e30:
            self._fail(f"expected a base-10 log like -1.25, not {field[:40]!r}")
        return value

    def _close(self, section: _Section) -> None:
        if len(section) != self.promised.get(section.order, 0):
            logger.warning(
                "%s: the header promises %d %d-grams, and the file has %d",
                *(self.path, self.promised.get(section.order, 0), section.order, len(section)),
            )
        if section.order > 1:
            return
        for mark in (START, END):
            if mark not in section.words:
                self._fail(f"the 1-grams lack {MARKS[mark]}; train the model with sentence marks")
        while section.words.count(UNKNOWN) > 1:  # the last one holds, as in KenLM
            logger.warning("%s has the unknown word twice; the later entry is used", self.path)
            first = section.words.index(UNKNOWN)
            del section.words[first], section.logs[2 * first : 2 * first + 2]
        if UNKNOWN not in section.words:
            logger.warning(
                "%s has no <unk>, so an unknown word gets a log10 probability of %d",
                *(self.path, MISSING_UNKNOWN_LOG10),
            )
            section.words.append(UNKNOWN)
            section.logs.extend((MISSING_UNKNOWN_LOG10, 0.0))
        self.vocabulary = Vocabulary.of(self.numbers)

    def _fail(self, cause: str) -> NoReturn:
        raise RescoreError(cause, self.path, self.line)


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
