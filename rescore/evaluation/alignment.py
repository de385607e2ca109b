"""Which words were substituted, inserted and deleted, as Kaldi's align-text finds them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

# A reference token and a hypothesis token; None is a gap.
Pair = tuple[str | None, str | None]


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """From the end, a match or substitution is preferred, then a deletion.

    compute-wer breaks ties otherwise, so only the total of errors is sure to agree with it.
    """
    distance = _prefix_distances(reference, hypothesis)
    pairs: list[Pair] = []
    i, j = len(reference), len(hypothesis)
    while i or j:
        here = distance(i, j)
        if i and j and distance(i - 1, j - 1) + (reference[i - 1] != hypothesis[j - 1]) == here:
            i, j = i - 1, j - 1
            pairs.append((reference[i], hypothesis[j]))
        elif i and distance(i - 1, j) + 1 == here:
            i -= 1
            pairs.append((reference[i], None))
        else:
            j -= 1
            pairs.append((None, hypothesis[j]))
    return pairs[::-1]


def align_with_operations(
    reference: Sequence[str], hypothesis: Sequence[str], gap: str
) -> list[tuple[str, str, str]]:
    """Each pair with `gap` for None, and with one of C, S, I and D."""
    return [
        (said or gap, heard or gap, operation(said, heard))
        for said, heard in align(reference, hypothesis)
    ]


def operation(said: str | None, heard: str | None) -> str:
    """C, S, I or D: correct, substituted, inserted or deleted."""
    return "I" if said is None else "D" if heard is None else "C" if said == heard else "S"


def _prefix_distances(
    reference: Sequence[str], hypothesis: Sequence[str]
) -> Callable[[int, int], int]:
    """The edit distance of `reference[:i]` from `hypothesis[:j]`, by Myers' bit vectors.

    Bit i of a column says whether the distance rises or falls from row i to the next. At two bits
    a cell, an hour of speech aligns in a moment.
    """
    places: dict[str, int] = {}
    for index, token in enumerate(reference):
        places[token] = places.get(token, 0) | 1 << index
    rows = (1 << len(reference)) - 1
    rises, falls = rows, 0
    columns = [(rises, falls)]
    for token in hypothesis:
        matches = places.get(token, 0) | falls
        level = (((matches & rises) + rises) ^ rises) | matches
        rises_across = (falls | ~(level | rises)) << 1 | 1
        falls_across = (rises & level) << 1
        rises = (falls_across | ~(level | rises_across)) & rows
        falls = rises_across & level & rows
        columns.append((rises, falls))

    def distance(i: int, j: int) -> int:
        above = (1 << i) - 1
        return j + (columns[j][0] & above).bit_count() - (columns[j][1] & above).bit_count()

    return distance
