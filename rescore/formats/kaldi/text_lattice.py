"""Reads the text form of a Lattice or a CompactLattice."""

from __future__ import annotations

import math

import numpy as np

from rescore.core.lattice_search import WordGraph
from rescore.formats.kaldi.lattice import LOWEST_COST, Lattice, check_size
from rescore.formats.kaldi.stream import Stream
from rescore.formats.kaldi.symbols import MAX_ID

END = -1
# The source, the target, the word, the graph and acoustic costs, and the transition-ids.
Arc = tuple[int, int, int, tuple[float, float], list[int]]


def read_text_lattice(stream: Stream) -> Lattice:
    if stream.rest_of_line().strip():
        raise stream.error(
            "a text lattice is a key alone on a line, then its arcs, then one blank line"
        )
    arcs: list[Arc] = []
    while (line := stream.next_line()) and (fields := line.split()):
        try:
            arcs.append(_parse_arc(fields))
        except ValueError:
            raise stream.error(
                f"{line.strip()[:60].decode(errors='replace')!r} is not an arc such as "
                "`0 1 WORD-ID 1.5,20,` or a final state; a blank line ends each lattice"
            ) from None
        check_size(len(arcs))
    # An editor may strip the last blank line. Kaldi gives every state a line, so a cut shows.
    if line is None and not {arc[1] for arc in arcs} <= {END, *(arc[0] for arc in arcs)}:
        raise stream.error("the archive ends in the middle of a lattice; it was cut short")
    return _assemble(arcs)


def _parse_arc(fields: list[bytes]) -> Arc:
    costs, ids = _parse_weight(fields.pop()) if b"," in fields[-1] else ((0.0, 0.0), [])
    source, *rest = _parse_labels(fields)
    if not rest:
        return source, END, 0, costs, ids
    if len(rest) == 2:
        return source, rest[0], rest[1], costs, ids
    target, transition, word = rest
    return source, target, word, costs, [transition] if transition else ids


def _parse_weight(field: bytes) -> tuple[tuple[float, float], list[int]]:
    graph, acoustic, ids = (field if field.count(b",") == 2 else field + b",").split(b",")
    costs = float(graph), float(acoustic)
    if not (costs[0] > LOWEST_COST and costs[1] > LOWEST_COST):
        raise ValueError
    if max(costs) > -LOWEST_COST:
        costs = math.inf, math.inf
    return costs, _parse_labels(ids.split(b"_")) if ids else []


def _parse_labels(fields: list[bytes]) -> list[int]:
    labels = list(map(int, fields))
    if min(labels) < 0 or max(labels) > MAX_ID:
        raise ValueError
    return labels


def _assemble(arcs: list[Arc]) -> Lattice:
    # Numbered afresh, so that a huge state number costs nothing. The first line's state starts.
    numbers = {END: 1, (arcs[0][0] if arcs else 0): 0}
    sources, targets = (
        np.array([numbers.setdefault(state, len(numbers)) for state in states], np.int64)
        for states in ([arc[0] for arc in arcs], [arc[1] for arc in arcs])
    )
    counts = np.array([len(arc[4]) for arc in arcs], np.int64)
    return Lattice(
        WordGraph(0, 1, sources, targets, np.array([arc[2] for arc in arcs], np.int64)),
        np.array([arc[3] for arc in arcs], np.float64).reshape(-1, 2),
        np.array([transition for arc in arcs for transition in arc[4]], np.int32),
        counts.cumsum() - counts,
        counts,
    )
