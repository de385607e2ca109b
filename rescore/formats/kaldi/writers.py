"""Writes N-best lists as Kaldi's tables, and paths of a lattice as a CompactLattice."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import IO, TYPE_CHECKING

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.io.output import writing_text
from rescore.formats.kaldi.values import FST_HEADER, FST_MAGIC, FST_VERSION

if TYPE_CHECKING:
    from rescore.core.lattice_search import Paths
    from rescore.formats.kaldi.lattice import CompactArc, Lattice

# OpenFst's properties "expanded" and "mutable"; it works out the others when it needs them.
FST_PROPERTIES = 0b11
_TYPES = b"".join(struct.pack("<i", len(name)) + name for name in (b"vector", b"compactlattice44"))
_NOT_FINAL = struct.pack("<ffi", float("inf"), float("inf"), 0)
_COST_FILES = {"acoustic": "ac_cost", "graph": "lm_cost"}


def checked_key(utterance: str) -> str:
    if not utterance or any(letter <= " " or letter == "\x7f" for letter in utterance):
        raise RescoreError(f"{utterance!r} cannot be a Kaldi key, which has no white space")
    return utterance


def lattice_bytes(lattice: Lattice, paths: Paths, graph_changes: Sequence[float]) -> bytes:
    """A CompactLattice of just these paths, each with an amount added to its graph cost.

    Every arc keeps its word, costs and transition-ids. Paths share their beginnings as a tree does.
    A path's change goes on the first arc that is its own, and after that arc it shares its ending
    with any path that ends alike. So no new path arises.
    """
    routes, arcs = lattice.compact_arcs(paths)
    # The ways out of each state: an arc and its target, which is None for a final weight.
    tree: list[dict[int, tuple[CompactArc, int | None]]] = [{}] if routes else []
    # A state of an ending has one way out. They are numbered from the back: -1, -2, ...
    endings: dict[tuple[int, int | None], int] = {}
    for route, shared, change in zip(routes, _shared_lengths(routes), graph_changes, strict=True):
        state = 0
        for number in route[:shared]:
            _, child = tree[state].setdefault(number, (arcs[number], len(tree)))
            assert child is not None
            if child == len(tree):
                tree.append({})
            state = child
        target = None
        for number in route[:shared:-1]:
            target = endings.setdefault((number, target), -len(endings) - 1)
        own = arcs[route[shared]]
        tree[state][route[shared]] = own._replace(graph=own.graph + change), target
    states = [list(ways.values()) for ways in tree]
    states += ([(arcs[number], target)] for number, target in reversed(endings))
    return _states_bytes(states)


def _shared_lengths(routes: Sequence[list[int]]) -> list[int]:
    """For each route, the length of the longest beginning that another has too."""
    lengths = [0] * len(routes)
    for one, other in pairwise(sorted(range(len(routes)), key=routes.__getitem__)):
        pairs = enumerate(zip(routes[one], routes[other], strict=False))
        lengths[other] = next(place for place, (ours, theirs) in pairs if ours != theirs)
        lengths[one] = max(lengths[one], lengths[other])
    return lengths


def _states_bytes(states: Sequence[Sequence[tuple[CompactArc, int | None]]]) -> bytes:
    header = FST_HEADER.pack(FST_VERSION, 0, FST_PROPERTIES, 0 if states else -1, len(states), 0)
    parts = [FST_MAGIC, _TYPES, header]
    for ways in states:
        final = next((_weight(arc) for arc, target in ways if target is None), _NOT_FINAL)
        arcs = [(arc, target % len(states)) for arc, target in ways if target is not None]
        parts += final, struct.pack("<q", len(arcs))
        for arc, target in arcs:
            parts += (
                struct.pack("<ii", arc.label, arc.label),
                _weight(arc),
                struct.pack("<i", target),
            )
    return b"".join(parts)


def _weight(arc: CompactArc) -> bytes:
    return struct.pack(f"<ffi{len(arc.ids)}i", arc.graph, arc.acoustic, len(arc.ids), *arc.ids)


def write_tables(folder: str | Path, lists: Iterable[NBestList]) -> None:
    """Text tables: `words_text`, `ac_cost`, `lm_cost`, and `NAME.cost` for any other score."""
    with ExitStack() as stack:
        files: dict[str, IO[str]] = {}

        def table(name: str) -> IO[str]:
            if name not in files:
                files[name] = stack.enter_context(writing_text(Path(folder) / name))
            return files[name]

        words = table("words_text")
        for nbest in lists:
            for rank, hyp in enumerate(nbest.hyps, 1):
                key = f"{checked_key(nbest.id)}-{rank}"
                words.write(" ".join((key, *hyp.words)) + "\n")
                for name, score in hyp.scores.items():
                    table(_cost_file(name)).write(f"{key} {0.0 - score!r}\n")


def _cost_file(score: str) -> str:
    if not score.replace("_", "").replace("-", "").replace(".", "").isalnum():
        raise RescoreError(f"the score {score!r} cannot name a file; use letters, digits and `_`")
    return _COST_FILES.get(score, f"{score}.cost")
