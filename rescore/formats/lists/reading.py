"""N-best lists from any source, in whichever format it proves to have."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.detection import detect_format
from rescore.formats.lists.options import ListOptions

__all__ = ["ListOptions", "read_lists"]

# Each is imported when needed: the lattice readers bring in the compiler.
_READERS = {
    "jsonl": ("lists.jsonl", "read"),
    "kaldi-tables": ("kaldi.lists", "read_tables"),
    "kaldi-lattices": ("kaldi.lists", "read_lattices"),
    "espnet": ("lists.espnet", "read"),
    "slf": ("lists.slf", "read"),
    "srilm": ("lists.srilm", "read"),
    "vosk": ("lists.vosk", "read"),
    "mlm-json": ("lists.mlm_json", "read"),
    "csv": ("lists.csv", "read"),
}


def read_lists(source: Source, options: ListOptions = ListOptions()) -> Iterator[NBestList]:  # noqa: B008
    """Streams the lists as they stand: order, duplicates, minus infinity and empty lists stay."""
    with looking_ahead(source):
        format = options.format or detect_format(source, options.encoding)
    module, function = _READERS[format]
    lists = getattr(import_module(f"rescore.formats.{module}"), function)(source, options)
    found = False
    for nbest in _with_columns(_shortened(lists, options.n), options):
        found = True
        yield nbest
    if not found:
        raise RescoreError("there are no N-best lists here", source)


def _shortened(lists: Iterator[NBestList], n: int | None) -> Iterator[NBestList]:
    for nbest in lists:
        yield nbest if n is None or len(nbest.hyps) <= n else replace(nbest, hyps=nbest.hyps[:n])


def _with_columns(lists: Iterator[NBestList], options: ListOptions) -> Iterator[NBestList]:
    for name, table in options.columns.items():
        from rescore.formats.kaldi.lists import join_costs

        lists = join_costs(lists, name, str(table), options)
    return lists
