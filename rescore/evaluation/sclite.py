"""Alignment as NIST's sclite makes it: with its costs, and with alternatives on both sides."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rescore.evaluation.alignment import Pair

# sclite's costs of 3, 3 and 4, and its token cost of passing over `@`, in thousandths.
_GAP, _SUBSTITUTION, _NO_WORD = 3000, 4000, 1


class _Arc(NamedTuple):
    """A word of a network, or None for no word, and the arcs that can come before it."""

    word: str | None
    before: list[int]


def align_as_sclite(
    reference: Sequence[Any], hypothesis: Sequence[Any], tokens_of: Callable[[str], Sequence[str]]
) -> list[Pair]:
    """Each side holds runs of text, and lists of branches that are such sequences again.

    >>> align_as_sclite(["go", [["um"], [""]], "home"], ["go", [["hum"], ["home"]]], str.split)
    [('go', 'go'), ('home', 'home')]
    """
    said, said_last = _network(reference, tokens_of)
    heard, heard_last = _network(hypothesis, tokens_of)
    costs = _least_costs(said, heard)
    _, i, j = min((costs[i][j], i, j) for i in said_last for j in heard_last)
    pairs: list[Pair] = []
    while i or j:
        _, from_i, from_j = min(_steps(said, heard, costs, i, j), key=lambda step: step[0])
        pair = said[i].word if from_i != i else None, heard[j].word if from_j != j else None
        if pair != (None, None):
            pairs.append(pair)
        i, j = from_i, from_j
    return pairs[::-1]


def _network(
    choices: Sequence[Any], tokens_of: Callable[[str], Sequence[str]]
) -> tuple[list[_Arc], list[int]]:
    """The arcs, of which the first is the start, and those that can come last."""
    arcs = [_Arc(None, [])]

    def extended(last: list[int], sequence: Sequence[Any]) -> list[int]:
        for part in sequence:
            if isinstance(part, str):
                for word in tokens_of(part):
                    arcs.append(_Arc(word, last))
                    last = [len(arcs) - 1]
                continue
            ends = []
            for branch in part:
                end = extended(last, branch)
                if end is last:
                    arcs.append(_Arc(None, last))
                    end = [len(arcs) - 1]
                ends += end
            last = ends
        return last

    return arcs, extended([0], choices)


def _least_costs(said: list[_Arc], heard: list[_Arc]) -> list[list[int]]:
    """For each pair of arcs, the least cost of aligning the paths that end with them."""
    costs: list[list[int]] = []
    gaps = [_gap(arc.word) for arc in heard]
    for word, before in said:
        rows = [costs[i] for i in before]
        above = rows[0] if len(rows) == 1 else list(map(min, *rows)) if rows else None
        deletion = _gap(word)
        row = [above[0] + deletion if above else 0]
        for j in range(1, len(heard)):
            other, earlier = heard[j]
            best = min([row[k] for k in earlier]) + gaps[j]
            if above:
                diagonal = min([above[k] for k in earlier]) + _change(word, other)
                best = min(best, diagonal, above[j] + deletion)
            row.append(best)
        costs.append(row)
    return costs


def _steps(
    said: list[_Arc], heard: list[_Arc], costs: list[list[int]], i: int, j: int
) -> list[tuple[int, int, int]]:
    """The cost by each step into a cell, and its origin, in the order that sclite prefers."""
    (word, above), (other, left) = said[i], heard[j]
    return [
        *((costs[a][b] + _change(word, other), a, b) for a in above for b in left),
        *((costs[i][b] + _gap(other), i, b) for b in left),
        *((costs[a][j] + _gap(word), a, j) for a in above),
    ]


def _gap(word: str | None) -> int:
    return _NO_WORD if word is None else _GAP


def _change(said: str | None, heard: str | None) -> int:
    return 0 if said == heard else _SUBSTITUTION
