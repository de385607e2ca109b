"""Writes N-best lists as Kaldi's tables, and as an archive of CompactLattices."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.output import writing_gzip, writing_text
from rescore.formats.kaldi.symbols import Symbols
from rescore.formats.kaldi.values import FST_HEADER, FST_MAGIC, FST_VERSION

# OpenFst's properties "expanded" and "mutable"; it works out the others when it needs them.
FST_PROPERTIES = 0b11
_TYPES = b"".join(struct.pack("<i", len(name)) + name for name in (b"vector", b"compactlattice44"))
_NOT_FINAL = struct.pack("<ffi", float("inf"), float("inf"), 0)
_FREE_ARC = struct.Struct("<ii12xi")
_COST_FILES = {"acoustic": "ac_cost", "graph": "lm_cost"}


def checked_key(utterance: str) -> str:
    if not utterance or any(letter <= " " or letter == "\x7f" for letter in utterance):
        raise RescoreError(f"{utterance!r} cannot be a Kaldi key, which has no white space")
    return utterance


def write_lattices(path: str | Path, lists: Iterable[NBestList], symbols: Symbols) -> None:
    with writing_gzip(path) as archive:
        for nbest in lists:
            archive.write(
                checked_key(nbest.id).encode() + b" " + lattice_bytes(nbest.hyps, symbols)
            )


def lattice_bytes(hyps: Sequence[Hypothesis], symbols: Symbols) -> bytes:
    """A tree of the word strings, which must differ, so it is deterministic and sorted.

    The scores `graph` and `acoustic`, negated, and the alignment are each path's final weight.
    """
    children: list[dict[int, int]] = [{}] if hyps else []
    finals: dict[int, bytes] = {}
    for hyp in hyps:
        state = 0
        for label in symbols.labels(hyp.text):
            state = children[state].setdefault(label, len(children))
            if state == len(children):
                children.append({})
        ids = hyp.alignment or ()
        costs = 0.0 - hyp.scores["graph"], 0.0 - hyp.scores["acoustic"]
        finals[state] = struct.pack(f"<ffi{len(ids)}i", *costs, len(ids), *ids)
    start = 0 if hyps else -1
    parts = [
        FST_MAGIC,
        _TYPES,
        FST_HEADER.pack(FST_VERSION, 0, FST_PROPERTIES, start, len(children), 0),
    ]
    for state, arcs in enumerate(children):
        parts += finals.get(state, _NOT_FINAL), struct.pack("<q", len(arcs))
        parts += (_FREE_ARC.pack(label, label, target) for label, target in arcs.items())
    return b"".join(parts)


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
