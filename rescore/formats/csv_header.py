"""Finds the header of a CSV or TSV file, its separator, and what each column is for."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rescore.formats.numbers import is_number

LINES_ABOVE_THE_HEADER = 50

_SEPARATORS = "\t,;|"
# In order of preference, in lower case and without spaces or punctuation.
_ID = ("uttid", "utteranceid", "id", "utt", "key", "utterance", "segment", "file", "filename")
_TEXT = ("text", "hypothesis", "hyp", "transcript", "transcription", "sentence", "words")
_RANK = ("rank", "position", "nbest", "hypid", "hypindex")
# Numbers that are no scores. Some are worked out from the reference, and would give it away.
_NO_SCORES = frozenset(
    {*_ID, *_TEXT, *_RANK, "n", "index", "speaker", "spk", "channel", "start", "end", "duration"}
    | {"ref", "reference", "label", "correct", "errors", "edits", "wer", "cer", "oracle"}
)


@dataclass(frozen=True)
class Header:
    """`names` are in lower case. The other fields are positions among them."""

    separator: str
    names: Sequence[str]
    id: int
    text: int
    rank: int | None
    context: int | None

    def others(self) -> list[int]:
        """Columns that have a name and no role yet; pandas writes its index without a name."""
        taken = (self.id, self.text, self.rank, self.context)
        return [
            index
            for index, name in enumerate(self.names)
            if index not in taken and name and not name.startswith("unnamed:")
        ]

    def may_be_score(self, index: int) -> bool:
        return _squeezed(self.names[index]) not in _NO_SCORES


def parse_header(line: str) -> Header | None:
    for separator in _SEPARATORS:
        names = [cell.strip().lower() for cell in _cells(line, separator)]
        keys = [_squeezed(name) for name in names]
        id, text, rank, context = (
            next((keys.index(name) for name in role if name in keys), None)
            for role in (_ID, _TEXT, _RANK, ("context",))
        )
        if id is not None and text is not None:
            return Header(separator, names, id, text, rank, context)
    return None


def is_table(lines: Sequence[str]) -> bool:
    """True also for rows that lack a whole header, so that the reader can ask for one."""
    if any(map(parse_header, lines)) or any(map(_is_half_a_header, lines[:1])):
        return True
    return any(_are_rows([_cells(line, mark) for line in lines]) for mark in _SEPARATORS)


def _is_half_a_header(line: str) -> bool:
    rows = (_cells(line.lower(), separator) for separator in _SEPARATORS)
    return any(len(row) > 1 and _squeezed(row[0]) in _ID for row in rows)


def _are_rows(rows: list[list[str]]) -> bool:
    """Equal rows with words in one column and fractions or negative numbers in another."""
    if not rows or len({len(row) for row in rows}) > 1:
        return False
    last = rows[-1][1:]
    has_words = any(any(map(str.isalpha, cell)) and not is_number(cell) for cell in last)
    return has_words and any(is_number(cell) and not cell.strip().isdigit() for cell in last)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name)
