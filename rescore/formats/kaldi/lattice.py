"""A Kaldi Lattice or CompactLattice: its best paths, and its binary and text forms."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.errors import RescoreError
from rescore.core.lattice_search import EPSILON, LatticeSearch, Paths, WordGraph
from rescore.core.nbest import Hypothesis
from rescore.core.table import Bools, Floats, Ints
from rescore.formats.kaldi.archive import MAX_RECORD_BYTES, Stream
from rescore.formats.kaldi.symbols import MAX_ID, Symbols
from rescore.formats.kaldi.values import FST_HEADER, FST_MAGIC, FST_VERSION
from rescore.formats.lists.options import LATTICE_N, ListOptions

MAX_ARCS = 20_000_000
LOWEST_COST = -1e38
# Of two equal totals lattice-to-nbest prefers the lower graph cost; float32 cannot see this scale.
GRAPH_SCALE = 1 + 1e-9
# Sums of float32 costs have no true digits beyond these.
DECIMALS = 6
# What "nearby" means: from half to twice the LM weight, with the penalty up to 1 either way.
NEARBY_FACTORS = tuple(2 ** (step / 8) for step in range(-8, 9))
NEARBY_PENALTIES = (0.0, -0.5, 0.5, -1.0, 1.0)


class CompactArc(NamedTuple):
    """An arc or a final weight of a CompactLattice, without its states."""

    label: int
    graph: float
    acoustic: float
    ids: list[int]


@dataclass(frozen=True)
class Lattice:
    """A final weight is an arc to the graph's end state.

    `costs` has a row per arc: the graph cost and the unscaled acoustic cost. The transition-ids
    of arc `a` are `ids[id_starts[a]:id_starts[a] + id_counts[a]]`.
    """

    graph: WordGraph
    costs: Floats
    ids: NDArray[np.int32]
    id_starts: Ints
    id_counts: Ints
    is_compact: bool

    def scoring_costs(self, lm_weight: float, word_penalty: float) -> Floats:
        """Rounded to float32 where Kaldi's scoring pipeline rounds, so that ties fall its way."""
        graph = self.costs[:, 0] + word_penalty * (self.graph.labels != EPSILON)
        acoustic = self.costs[:, 1] * np.float32(1 / lm_weight)
        return np.add(graph.astype(np.float32), acoustic.astype(np.float32), dtype=np.float64)

    @cached_property
    def search(self) -> LatticeSearch:
        return LatticeSearch(self.graph)

    def best_paths(self, options: ListOptions) -> Paths:
        """The best path of each of the N best word strings.

        With `nearby`, the paths that are best at nearby weights displace the last of the others.
        """
        n, scale, penalty = options.n or LATTICE_N, options.acoustic_scale, options.word_penalty
        totals = self.costs[:, 0] * GRAPH_SCALE + self.costs[:, 1] * scale
        paths = self.search.best(totals + penalty * (self.graph.labels != EPSILON), n)
        if not options.nearby or len(paths) < n:
            return paths
        points = product(NEARBY_PENALTIES, NEARBY_FACTORS)
        nearby, _ = self.best_at([(factor / scale, penalty + step) for step, factor in points])
        listed, wanted = self._by_words(paths), self._by_words(nearby)
        others = [words for words in listed if words not in wanted]
        dropped = set(others[max(n - len(wanted), 0) :])
        routes = wanted | listed
        kept = [words for words in listed | wanted if words not in dropped]
        return Paths.of([routes[words] for words in kept[:n]])

    def best_at(self, points: Sequence[tuple[float, float]] | Floats) -> tuple[Paths, Ints]:
        """The paths that are best at some (LM weight, word penalty), and which is best at each."""
        lm_weights, penalties = np.asarray(points, np.float64).T
        costs = np.column_stack((self.costs, self.graph.labels != EPSILON))
        weightings = np.column_stack(
            (np.full_like(penalties, GRAPH_SCALE), 1 / lm_weights, penalties)
        )
        return self.search.best_under(costs, weightings)

    def hypotheses(
        self, paths: Paths, symbols: Symbols, alignments: bool = False
    ) -> list[Hypothesis]:
        scores = (0.0 - paths.sums(self.costs).round(DECIMALS)).tolist()
        ids = self._alignments(paths) if alignments else [None] * len(paths)
        return [
            Hypothesis(symbols.text(labels), {"acoustic": acoustic, "graph": graph}, alignment)
            for labels, (graph, acoustic), alignment in zip(
                paths.labels(self.graph), scores, ids, strict=True
            )
        ]

    def _by_words(self, paths: Paths) -> dict[tuple[int, ...], Ints]:
        return {tuple(words): paths[path] for path, words in enumerate(paths.labels(self.graph))}

    def _alignments(self, paths: Paths) -> list[list[int]]:
        counts = self.id_counts[paths.arcs]
        before = np.concatenate(([0], counts.cumsum()))
        shifts = np.repeat(self.id_starts[paths.arcs] - before[:-1], counts)
        ids = self.ids[shifts + np.arange(before[-1])].tolist()
        return [ids[start:end] for start, end in pairwise(before[paths.offsets].tolist())]

    def compact_arcs(self, paths: Paths) -> tuple[list[list[int]], dict[int, CompactArc]]:
        """Each path as the arcs that it has in a CompactLattice, by number, and those arcs."""
        heads = np.flatnonzero(~self._continues_its_arc()[paths.arcs])
        numbers, bounds = paths.arcs[heads].tolist(), [*heads.tolist(), len(paths.arcs)]
        runs = {number: place for place, number in enumerate(numbers)}
        chains = Paths.of(
            [paths.arcs[bounds[place] : bounds[place + 1]] for place in runs.values()]
        )
        labels, costs = self.graph.labels[list(runs)].tolist(), chains.sums(self.costs).tolist()
        arcs = zip(runs, labels, costs, self._alignments(chains), strict=True)
        routes = [numbers[a:b] for a, b in pairwise(heads.searchsorted(paths.offsets).tolist())]
        return routes, {
            arc: CompactArc(label, graph, acoustic, ids)
            for arc, label, (graph, acoustic), ids in arcs
        }

    def _continues_its_arc(self) -> Bools:
        """Marks the wordless arcs that Kaldi joins to the one before, to make a lattice compact.

        Those leave a state that has one way in and one way out, and is not final.
        """
        graph, usable = self.graph, np.isfinite(self.costs[:, 0])
        if self.is_compact:
            return np.zeros_like(usable)
        size = max(graph.sources.max(initial=0), graph.end) + 1
        ways_in = np.bincount(graph.targets[usable], minlength=size)[graph.sources]
        ways_out = np.bincount(graph.sources[usable], minlength=size)[graph.sources]
        is_inner = (graph.sources != graph.start) & (graph.targets != graph.end)
        return is_inner & (graph.labels == EPSILON) & (ways_in == 1) & (ways_out == 1)


def _check_size(count: int) -> None:
    if count > MAX_ARCS:
        raise RescoreError(
            f"the lattice claims more than the limit of {MAX_ARCS:,} states and arcs; "
            "the archive is damaged, or needs lattice-prune"
        )


# Whether a weight holds transition-ids, and the type of its two costs.
ARC_TYPES: dict[bytes, tuple[bool, np.dtype]] = {
    b"compactlattice44": (True, np.dtype("<f4")),
    b"lattice4": (False, np.dtype("<f4")),
    b"compactlattice84": (True, np.dtype("<f8")),
    b"lattice8": (False, np.dtype("<f8")),
}
SYMBOL_TABLE_FLAGS = (0b01, 0b10)
SYMBOL_TABLE_MAGIC = b"\x74\xfb\xb2\x7e"
# Stands for the number of states where the header has -1.
UNCOUNTED = 2**31 - 1
MAX_NAME_BYTES = 4096
DAMAGED = -1
SOURCE, TARGET, LABEL, COSTS_AT, IDS_AT, ID_COUNT = range(6)
_NO_ROOM = np.zeros((6, 0), np.int64)


def read_lattice(stream: Stream) -> Lattice:
    is_binary = stream.peek(1) == FST_MAGIC[:1]
    return _read_binary(stream) if is_binary else _read_text(stream)


def _read_binary(stream: Stream) -> Lattice:
    compact, cost_type, start, states = _read_header(stream)
    width = cost_type.itemsize // 2
    size, count = _measure(stream, states, compact, width)
    cells = np.frombuffer(stream.take(4 * size), "<i4")
    arcs = np.empty((6, count), np.int64)
    _walk(cells, states, compact, width, arcs)
    if states == UNCOUNTED:
        states = int(arcs[SOURCE].max(initial=-1)) + 1
        is_final_weight = arcs[TARGET] == UNCOUNTED
        if max(start, arcs[TARGET, ~is_final_weight].max(initial=-1)) >= states:
            raise stream.error("the archive ends in the middle of a lattice; it was cut short")
        arcs[TARGET, is_final_weight] = states
    costs = cells[arcs[COSTS_AT, :, None] + np.arange(width)].view(cost_type)
    if not (costs > LOWEST_COST).all():
        raise stream.error("a cost is not a number, or is minus infinity")
    # With no start state there are no paths: begin at a state that no arc leaves.
    begin = start if start >= 0 else states + 1
    graph = WordGraph(begin, states, arcs[SOURCE], arcs[TARGET], arcs[LABEL])
    return Lattice(graph, costs.astype(np.float64), cells, arcs[IDS_AT], arcs[ID_COUNT], compact)


def _read_header(stream: Stream) -> tuple[bool, np.dtype, int, int]:
    if stream.take(len(FST_MAGIC)) != FST_MAGIC:
        raise stream.error("no lattice begins here; the archive is damaged")
    fst_type, arc_type = _read_name(stream), _read_name(stream)
    if fst_type != b"vector" or arc_type not in ARC_TYPES:
        found = (fst_type + b" FST of " + arc_type).decode(errors="replace")
        raise stream.error(f"this is a {found!r}, not a Kaldi lattice with two costs on each arc")
    version, flags, _, start, states, _ = FST_HEADER.unpack(stream.take(FST_HEADER.size))
    if states == -1:  # as in OpenFst, the states then run to the end of the file
        states = UNCOUNTED
    else:
        _check_size(states)
    if version != FST_VERSION or not -1 <= start < states:
        raise stream.error("the header of the lattice is damaged")
    for flag in SYMBOL_TABLE_FLAGS:
        if flags & flag:
            _skip_symbol_table(stream)
    return *ARC_TYPES[arc_type], start, states


def _skip_symbol_table(stream: Stream) -> None:
    """Kaldi ignores an embedded table too, and takes its words from words.txt."""
    if stream.take(len(SYMBOL_TABLE_MAGIC)) != SYMBOL_TABLE_MAGIC:
        raise stream.error("the header announces symbol tables, but none follows; it is damaged")
    _read_name(stream)
    _, size = struct.unpack("<qq", stream.take(16))
    for _ in range(size):
        _read_name(stream)
        stream.take(8)


def _read_name(stream: Stream) -> bytes:
    (length,) = struct.unpack("<i", stream.take(4))
    if not 0 <= length <= MAX_NAME_BYTES:
        raise stream.error("the header of the lattice is damaged")
    return stream.take(length)


def _measure(stream: Stream, states: int, compact: bool, width: int) -> tuple[int, int]:
    """A record stores no length, so walk what is buffered, and read more until it fits."""
    wanted = MAX_RECORD_BYTES if states == UNCOUNTED else 0
    while True:
        data = stream.ahead(wanted)
        cells = np.frombuffer(data, "<i4", len(data) // 4)
        size, count = _walk(cells, states, compact, width, _NO_ROOM)
        if size == DAMAGED:
            raise stream.error("the lattice is damaged: a count, label or state is out of range")
        _check_size(count)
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
        if states == UNCOUNTED and at == len(cells):
            break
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


END = -1
# The source, the target, the word, the graph and acoustic costs, and the transition-ids.
Arc = tuple[int, int, int, tuple[float, float], list[int]]


def _read_text(stream: Stream) -> Lattice:
    if stream.rest_of_line().strip():
        raise stream.error(
            "a text lattice is a key alone on a line, then its arcs, then one blank line"
        )
    arcs: list[Arc] = []
    is_compact = True
    while (line := stream.next_line()) and (fields := line.split()):
        try:
            is_compact &= len(fields) - (b"," in fields[-1]) < 4
            arcs.append(_parse_arc(fields))
        except ValueError:
            raise stream.error(
                f"{line.strip()[:60].decode(errors='replace')!r} is not an arc such as "
                "`0 1 WORD-ID 1.5,20,` or a final state; a blank line ends each lattice"
            ) from None
        _check_size(len(arcs))
    # An editor may strip the last blank line. Kaldi gives every state a line, so a cut shows.
    if line is None and not {arc[1] for arc in arcs} <= {END, *(arc[0] for arc in arcs)}:
        raise stream.error("the archive ends in the middle of a lattice; it was cut short")
    return _assemble(arcs, is_compact)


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


def _assemble(arcs: list[Arc], is_compact: bool) -> Lattice:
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
        is_compact,
    )
