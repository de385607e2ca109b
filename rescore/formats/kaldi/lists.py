"""N-best lists from any Kaldi source: a folder, a file, a specifier or several named ones."""

from __future__ import annotations

import logging
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.folders import is_file, is_folder
from rescore.formats.io.pipes import is_stream
from rescore.formats.kaldi import folders
from rescore.formats.kaldi.archive import UTF8, KeyedTable, Record, Stream, read_records
from rescore.formats.kaldi.specifier import Specifier, is_specifier, named_specifiers
from rescore.formats.kaldi.symbols import Symbols
from rescore.formats.kaldi.tables import doubted, group_ranks, lists_from_tables, spelled, text_of
from rescore.formats.kaldi.values import BINARY_MARK, is_lattice, read_cost, read_words
from rescore.formats.lists.options import ListOptions

if TYPE_CHECKING:
    from rescore.core.lattice_search import Paths
    from rescore.formats.kaldi.lattice import Lattice

TABLES, LATTICES = "kaldi-tables", "kaldi-lattices"

logger = logging.getLogger(__name__)


def detect(source: str | Path) -> str | None:
    """The name of the format, if it is Kaldi's. No command is run and no pipe is consumed.

    Where only reading would tell, the answer is lattices, whose reader also takes a table.
    """
    if is_specifier(source):
        return TABLES if named_specifiers(source) else LATTICES
    if is_folder(source):
        if folders.holds_lattices(Path(source)):
            return LATTICES
        return TABLES if folders.table_folders(Path(source)) else None
    if not is_file(source):
        return None
    if Specifier.parse(source).is_script:
        return LATTICES
    try:
        any_bytes = ListOptions(encoding="latin-1")  # the keys' encoding does not matter here
        first = next(read_records(Specifier.parse(source), _kind_of_value, any_bytes), None)
    except RescoreError:
        return None
    if first is None or (first.value is None and not folders.RANKED_KEY.fullmatch(first.key)):
        return None
    return first.value or TABLES


def read_tables(source: str | Path, options: ListOptions) -> Iterator[NBestList]:
    symbols = _symbols(source, options)
    if is_specifier(source) or not Path(source).is_dir():
        tables = named_specifiers(source)
        if tables:
            yield from lists_from_tables(tables, symbols, options)
        else:
            records = read_records(Specifier.parse(source), read_words, options)
            yield from _lists_of_words(records, source, symbols)
        return
    for folder in folders.table_folders(Path(source)) or [Path(source)]:
        yield from lists_from_tables(folders.tables_in(folder), symbols, options)


def read_lattices(source: str | Path, options: ListOptions) -> Iterator[NBestList]:
    """The N best distinct strings of each lattice. An empty lattice gives an empty list."""
    records: Iterator[Record[Any]] = _records(source, _LatticeOrWords(), options)
    first = next(records, None)
    if first is None:
        return
    records = chain([first], records)
    if isinstance(first.value, str | list):
        yield from _lists_of_words(records, source, _symbols(source, options))
        return
    for _, _, nbest in drawn_lists(records, lattice_symbols(source, options), options):
        yield nbest


def drawn_lists(
    records: Iterable[Record[Lattice]], symbols: Symbols, options: ListOptions
) -> Iterator[tuple[Record[Lattice], Paths, NBestList]]:
    """Each lattice with its best paths, and with the list of those."""
    for record in records:
        with record.blamed():
            paths = record.value.best_paths(options)
            hyps = record.value.hypotheses(paths, symbols, options.alignments)
        if not hyps:
            logger.warning("%s", record.error("the lattice is empty, so it has no hypothesis"))
        yield record, paths, NBestList(record.key, hyps)


def lattice_records(source: str | Path, options: ListOptions) -> Iterator[Record[Lattice]]:
    return _records(source, _read_lattice, options)


def encoding_of(record: Record[Any], symbols: Symbols) -> str:
    """The encoding that gives back the bytes of a key and of its words."""
    return symbols.encoding if record.encoding == UTF8 else record.encoding


def has_lattices(source: str | Path, options: ListOptions) -> bool:
    """Whether the source is Kaldi's lattices. This reads its start, and so uses up a pipe."""
    if options.format not in (None, LATTICES) or detect(source) != LATTICES:
        return False
    with closing(_records(source, _LatticeOrWords(), options)) as records:
        first = next(records, None)
    return first is not None and not isinstance(first.value, str | list)


def is_pipe(source: str | Path) -> bool:
    """Whether the source can be read only once."""
    return not named_specifiers(source) and is_stream(Specifier.parse(source).target)


def lattice_symbols(source: str | Path, options: ListOptions) -> Symbols:
    symbols = _symbols(source, options)
    if symbols is None:
        raise RescoreError(
            "lattices hold word ids: give the graph's words.txt with --words "
            "(`words` in a configuration)",
            source,
        )
    return symbols


def join_costs(
    lists: Iterable[NBestList], name: str, specifier: str | Path, options: ListOptions
) -> Iterator[NBestList]:
    """Adds a column from a table of `utterance-rank cost`, which may hold further entries."""
    table = KeyedTable(Specifier.parse(specifier), read_cost, options)
    for nbest in lists:
        hyps = []
        for rank, hyp in enumerate(nbest.hyps, 1):
            if name in hyp.scores:
                raise RescoreError(f"the lists already have a score named {name!r}", specifier)
            cost = table.pop(f"{nbest.id}-{rank}", "the N-best lists")
            hyps.append(replace(hyp, scores={**hyp.scores, name: 0.0 - cost}))
        yield replace(nbest, hyps=hyps)
    table.unused()


class _LatticeOrWords:
    """Reads every value as the kind that the first one is."""

    def __init__(self) -> None:
        self._lattices: bool | None = None

    def __call__(self, stream: Stream) -> Any:
        if self._lattices is None:
            self._lattices = is_lattice(stream)
        return _read_lattice(stream) if self._lattices else read_words(stream)


def _read_lattice(stream: Stream) -> Lattice:
    # Imported late, because numba is slow to load and tables do not need it.
    from rescore.formats.kaldi.lattice import read_lattice

    return read_lattice(stream)


def _kind_of_value(stream: Stream) -> str | None:
    if is_lattice(stream):
        return LATTICES
    return TABLES if stream.peek(2) == BINARY_MARK else None


def _records(
    source: str | Path, read_value: Any, options: ListOptions
) -> Generator[Record[Any], None, None]:
    if is_specifier(source) or not Path(source).is_dir():
        specifiers = [Specifier.parse(source)]
    else:
        specifiers = [Specifier(str(path)) for path in folders.lattice_files(Path(source))]
    for specifier in specifiers:
        yield from read_records(specifier, read_value, options)


def _lists_of_words(
    records: Iterator[Record[Any]], source: str | Path, symbols: Symbols | None
) -> Iterator[NBestList]:
    if Path(Specifier.parse(source).target).name.startswith("words_text"):
        records = doubted(records, is_named=True)
    else:
        records = doubted(spelled(records, symbols), is_named=False)
    return group_ranks((record, Hypothesis(text_of(record))) for record in records)


def _symbols(source: str | Path, options: ListOptions) -> Symbols | None:
    path = options.words
    if path is None and not is_specifier(source):
        path = folders.symbol_table_in(Path(source))
    return Symbols.read(path, options.encoding) if path else None
