"""Reads OpenFst's binary form of a Lattice or a CompactLattice."""

from __future__ import annotations

import struct

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.lattice_search import WordGraph
from rescore.core.table import Ints
from rescore.formats.kaldi.lattice import LOWEST_COST, Lattice, check_size
from rescore.formats.kaldi.stream import Stream
from rescore.formats.kaldi.values import FST_HEADER, FST_MAGIC, FST_VERSION

# Whether a weight holds transition-ids, and the type of its two costs.
ARC_TYPES: dict[bytes, tuple[bool, np.dtype]] = {
    b"compactlattice44": (True, np.dtype("<f4")),
    b"lattice4": (False, np.dtype("<f4")),
    b"compactlattice84": (True, np.dtype("<f8")),
    b"lattice8": (False, np.dtype("<f8")),
}
SYMBOL_TABLE_FLAGS = 0b11
MAX_NAME_BYTES = 64
DAMAGED = -1
SOURCE, TARGET, LABEL, COSTS_AT, IDS_AT, ID_COUNT = range(6)
_NO_ROOM = np.zeros((6, 0), np.int64)


def read_binary_lattice(stream: Stream) -> Lattice:
    compact, cost_type, start, states = _read_header(stream)
    width = cost_type.itemsize // 2
    size, count = _measure(stream, states, compact, width)
    cells = np.frombuffer(stream.take(4 * size), "<i4")
    arcs = np.empty((6, count), np.int64)
    _walk(cells, states, compact, width, arcs)
    costs = cells[arcs[COSTS_AT, :, None] + np.arange(width)].view(cost_type)
    if not (costs > LOWEST_COST).all():
        raise stream.error("a cost is not a number, or is minus infinity")
    # With no start state there are no paths: begin at a state that no arc leaves.
    begin = start if start >= 0 else states + 1
    graph = WordGraph(begin, states, arcs[SOURCE], arcs[TARGET], arcs[LABEL])
    return Lattice(graph, costs.astype(np.float64), cells, arcs[IDS_AT], arcs[ID_COUNT])


def _read_header(stream: Stream) -> tuple[bool, np.dtype, int, int]:
    if stream.take(len(FST_MAGIC)) != FST_MAGIC:
        raise stream.error("no lattice begins here; the archive is damaged")
    fst_type, arc_type = _read_name(stream), _read_name(stream)
    if fst_type != b"vector" or arc_type not in ARC_TYPES:
        found = (fst_type + b" FST of " + arc_type).decode(errors="replace")
        raise stream.error(f"this is a {found!r}, not a Kaldi lattice with two costs on each arc")
    version, flags, _, start, states, _ = FST_HEADER.unpack(stream.take(FST_HEADER.size))
    if version != FST_VERSION or not -1 <= start < states:
        raise stream.error("the header of the lattice is damaged")
    if flags & SYMBOL_TABLE_FLAGS:
        raise stream.error("the lattice embeds symbol tables, which Kaldi's lattices never do")
    check_size(states)
    return *ARC_TYPES[arc_type], start, states


def _read_name(stream: Stream) -> bytes:
    (length,) = struct.unpack("<i", stream.take(4))
    if not 0 <= length <= MAX_NAME_BYTES:
        raise stream.error("the header of the lattice is damaged")
    return stream.take(length)


def _measure(stream: Stream, states: int, compact: bool, width: int) -> tuple[int, int]:
    """A record stores no length, so walk what is buffered, and read more until it fits."""
    wanted = 0
    while True:
        data = stream.ahead(wanted)
        cells = np.frombuffer(data, "<i4", len(data) // 4)
        size, count = _walk(cells, states, compact, width, _NO_ROOM)
        if size == DAMAGED:
            raise stream.error("the lattice is damaged: a count, label or state is out of range")
        check_size(count)
        if size <= len(cells) or len(data) < wanted:
            return size, count
        wanted = max(4 * size, len(data) * 3 // 2)


@kernel
def _walk(
    cells: NDArray[np.int32], states: int, compact: bool, width: int, arcs: Ints
) -> tuple[int, int]:
    """The record's size in cells and its number of arcs; fills `arcs` if that has room.

    Every field is a whole number of 32-bit cells, and the two costs take `width` of them. If the
    cells run out, both results are lower bounds.
    """
    at = count = 0
    for state in range(states):
        left, is_final_weight = 1, True
        while left > 0:
            costs_at = at if is_final_weight else at + 2
            ids_at, id_count, after = at, 0, costs_at + width + compact
            if after > len(cells):
                return after, count + left
            if compact:
                ids_at, id_count = after, cells[after - 1]
                after += id_count
            elif not is_final_weight and cells[at] != 0:
                id_count = 1
            end = after + (2 if is_final_weight else 1)
            if id_count < 0:
                return DAMAGED, 0
            if end > len(cells):
                return end, count + left
            if is_final_weight:  # the state's 64-bit count of arcs follows
                label, target, left = 0, states, cells[after]
                if left < 0 or cells[after + 1] != 0:
                    return DAMAGED, 0
            else:
                label, target, left = cells[at + 1], cells[after], left - 1
                if label < 0 or not 0 <= target < states:
                    return DAMAGED, 0
            if count < arcs.shape[1]:
                arcs[SOURCE, count], arcs[TARGET, count], arcs[LABEL, count] = state, target, label
                arcs[COSTS_AT, count], arcs[IDS_AT, count] = costs_at, ids_at
                arcs[ID_COUNT, count] = id_count
            at, count, is_final_weight = end, count + 1, False
    return at, count
