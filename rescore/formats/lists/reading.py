"""N-best lists from any source, in whichever format it proves to have."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import islice
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.io.files import CHUNK_BYTES, Source, open_binary, read_lines
from rescore.formats.io.folders import exists, files_of, is_folder
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.io.pipes import is_stream, looking_ahead
from rescore.formats.lists.base import Format, Sample
from rescore.formats.lists.options import ListOptions, format_names

__all__ = ["ListOptions", "read_lists"]

_SAMPLE_LINES = 51
_FILES_TO_TRY = 5
_JSON_START = re.compile(r"""\s*(\{\s*(["'}]|$)|\[\s*([{\]]|$))""")


def read_lists(source: Source, options: ListOptions = ListOptions()) -> Iterator[NBestList]:  # noqa: B008
    """Streams the lists as they stand: order, duplicates, minus infinity and empty lists stay."""
    format = _load(options.format) if options.format else detect_format(source, options.encoding)
    lists = (
        replace(nbest, hyps=nbest.hyps[: options.n]) if options.n else nbest
        for nbest in format.read(source, options)
    )
    found = False
    for nbest in _with_columns(lists, options):
        found = True
        yield nbest
    if not found:
        raise RescoreError("there are no N-best lists here", source)


def detect_format(source: Source, encoding: str | None = None) -> Format:
    """The first format that claims the source. A pipe can still be read from its start."""
    formats = sorted(map(_load, format_names()), key=lambda format: -format.priority)
    with looking_ahead(source):
        sample = _sample(source, encoding)
        if found := _claimant(sample, formats):
            return found
        if is_folder(source):
            return _format_of_files(source, encoding, formats)
        raise sample.fault or _unknown(sample, encoding, formats)


def _load(name: str) -> Format:
    module = import_module(f"rescore.formats.lists.{name.replace('-', '_')}")
    traits: list[Any] = [
        getattr(module, key.upper(), usual) for key, usual in Format._field_defaults.items()
    ]
    return Format(name, module.sniff, module.read, *traits)


def _claimant(sample: Sample, formats: list[Format]) -> Format | None:
    return next((format for format in formats if format.sniff(sample)), None)


def _sample(path: Source, encoding: str | None) -> Sample:
    if is_folder(path) or not (is_stream(path) or exists(path)):
        return Sample(path)
    with open_binary(path) as stream:
        head = stream.read1(CHUNK_BYTES)
    try:
        filled = (line for _, line in read_lines(path, encoding) if line.strip())
        lines = list(islice(filled, 1))
        # JSON is told by its first line, so that a pipe gets its first answer without waiting.
        if lines and _JSON_START.match(lines[0]):
            _, record = next(read_json_objects(path, encoding), (0, {}))
            return Sample(path, head, record=record, is_json=True)
        return Sample(path, head, [*lines, *islice(filled, _SAMPLE_LINES - 1)])
    except RescoreError as error:
        return Sample(path, head, fault=error)


def _format_of_files(folder: Source, encoding: str | None, formats: list[Format]) -> Format:
    endings = tuple(ending for format in formats for ending in format.endings)
    for path in files_of(folder, endings)[:_FILES_TO_TRY]:
        sample = _sample(path, encoding)
        found = _claimant(sample, formats)
        if found and found.endings:
            return found
        if found:
            cause = f"this is a folder; give the file of lists itself, such as {path}"
            raise RescoreError(cause, folder)
        if sample.fault:
            raise sample.fault
    hints = ", ".join(format.folder_hint for format in formats if format.folder_hint)
    cause = f"found no N-best lists in this folder. It should hold {hints}"
    raise RescoreError(f"{cause}, or a file for each utterance", folder)


def _unknown(sample: Sample, encoding: str | None, formats: list[Format]) -> RescoreError:
    if not sample.lines:
        cause = "the file is empty" if exists(sample.path) else "no such file or folder"
        return RescoreError(cause, sample.path)
    number = next(number for number, line in read_lines(sample.path, encoding) if line.strip())
    hints = " ".join(format.file_hint for format in formats if format.file_hint)
    cause = f"cannot tell the format of N-best lists that begin {shorten(sample.lines[0])}. {hints}"
    return RescoreError(f"{cause} --format takes {', '.join(format_names())}", sample.path, number)


def _with_columns(lists: Iterator[NBestList], options: ListOptions) -> Iterator[NBestList]:
    for name, table in options.columns.items():
        from rescore.formats.kaldi.lists import join_costs

        lists = join_costs(lists, name, str(table), options)
    return lists
