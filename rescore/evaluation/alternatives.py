"""Of the readings that a reference allows, the one closest to a hypothesis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from rescore.core.nbest import Words

# For each prefix of the hypothesis: the fewest errors, and a reading that has so few.
_Row = list[tuple[int, Words]]


def closest_reading(
    choices: Sequence[Any], hypothesis: Sequence[str], tokens_of: Callable[[str], Sequence[str]]
) -> Words:
    """`choices` holds runs of text, and lists of branches that are such sequences again.

    Of equally close readings the longest wins, since sclite prefers a substitution to an insertion
    that matches nothing.
    """

    def advanced(row: _Row, sequence: Sequence[Any]) -> _Row:
        for part in sequence:
            if isinstance(part, str):
                row = _after(row, tuple(tokens_of(part)), hypothesis)
            else:
                rows = [advanced(row, branch) for branch in part]
                row = [min(cells, key=_badness) for cells in zip(*rows, strict=True)]
        return row

    return advanced([(length, ()) for length in range(len(hypothesis) + 1)], choices)[-1][1]


def _after(row: _Row, run: Words, hypothesis: Sequence[str]) -> _Row:
    for said in run:
        new = [(row[0][0] + 1, row[0][1])]
        for index, heard in enumerate(hypothesis):
            diagonal = (row[index][0] + (said != heard), row[index][1])
            deletion = (row[index + 1][0] + 1, row[index + 1][1])
            insertion = (new[-1][0] + 1, new[-1][1])
            new.append(min(diagonal, deletion, insertion, key=_badness))
        row = new
    return [(errors, reading + run) for errors, reading in row]


def _badness(cell: tuple[int, Words]) -> tuple[int, int]:
    return cell[0], -len(cell[1])
