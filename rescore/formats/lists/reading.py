"""N-best lists from any source, in whichever format it proves to have."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import islice

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.io import limits
from rescore.formats.io.files import CHUNK_BYTES, Source, open_binary, read_lines
from rescore.formats.io.folders import exists, files_of, is_folder
from rescore.formats.io.json_values import parse_json_line, read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.io.pipes import is_stream, looking_ahead
from rescore.formats.lists import jsonl
from rescore.formats.lists.base import Format, Sample
from rescore.formats.lists.foreign import refuse_if_foreign
from rescore.formats.lists.jsonl import BadLine
from rescore.formats.lists.options import ListOptions, format_names

__all__ = ["ListOptions", "read_lists", "read_live", "references_in"]

_SAMPLE_LINES = 51
_FILES_TO_TRY = 10
_RANKED_KEY = re.compile(r"\S+-\d+(\s|$)")
_JSON_START = re.compile(r"""\s*(\{\s*(["'}]|$)|\[\s*([{\]]|$))""")


def read_lists(source: Source, options: ListOptions = ListOptions()) -> Iterator[NBestList]:  # noqa: B008
    """Streams the lists as they stand: order, duplicates, minus infinity and empty lists stay."""
    lists = detect_format(source, options).read(source, options)
    found = False
    for nbest in _with_columns((nbest.first(options.n) for nbest in lists), options):
        found = True
        yield nbest
    if not found:
        raise RescoreError("there are no N-best lists here", source)


def read_live(source: Source, options: ListOptions) -> Iterator[NBestList | BadLine]:
    """As `read_lists`, but a line of JSON Lines that is no list gives a `BadLine`."""
    if options.columns or not _has_a_list_a_line(source, options):
        yield from read_lists(source, options)
        return
    for item in jsonl.read_each_line(source, options):
        yield item if isinstance(item, BadLine) else item.first(options.n)


def references_in(source: Source, options: ListOptions = ListOptions()) -> dict[str, str] | None:  # noqa: B008
    """The transcripts that a source holds beside its lists, by id, or None if it has none.

    Call it before `read_lists`: a pipe is then kept in memory, and can be read once more.
    """
    with looking_ahead(source):
        read = detect_format(source, options).references
        return (dict(read(source, options)) or None) if read else None


def detect_format(source: Source, options: ListOptions = ListOptions()) -> Format:  # noqa: B008
    """The format named, or the first that claims the source. A pipe is not used up."""
    if options.format:
        return _load(options.format)
    formats = _formats()
    with looking_ahead(source):
        sample = _sample(source, options)
        if found := _claimant(sample, formats):
            return found
        if is_folder(source):
            return _format_of_files(source, options, formats)
        raise sample.fault or _unknown(sample, formats)


def _formats() -> list[Format]:
    return sorted(map(_load, format_names()), key=lambda format: -format.priority)


def _load(name: str) -> Format:
    module = import_module(f"rescore.formats.lists.{name.replace('-', '_')}")
    traits = {
        key: vars(module)[key.upper()] for key in Format._fields if key.upper() in vars(module)
    }
    return Format(name, module.sniff, module.read, getattr(module, "references", None), **traits)


def _claimant(sample: Sample, formats: list[Format]) -> Format | None:
    refuse_if_foreign(sample)
    return next((format for format in formats if format.sniff(sample)), None)


def _sample(path: Source, options: ListOptions) -> Sample:
    if is_folder(path) or not (is_stream(path) or exists(path)):
        return Sample(path, options)
    with open_binary(path) as stream:
        head = stream.read1(CHUNK_BYTES)
    try:
        filled = (line for _, line in read_lines(path, options.encoding) if line.strip())
        lines = list(islice(filled, 1))
        # JSON is told by its first line, so that a pipe gets its first answer without waiting.
        if lines and _JSON_START.match(lines[0]):
            _, record = next(read_json_objects(path, options.encoding, lenient=True), (0, {}))
            return Sample(path, options, head, record=record, is_json=True)
        return Sample(path, options, head, [*lines, *islice(filled, _SAMPLE_LINES - 1)])
    except RescoreError as error:
        return Sample(path, options, head, fault=error)


def _format_of_files(folder: Source, options: ListOptions, formats: list[Format]) -> Format:
    endings = tuple(ending for format in formats for ending in format.endings)
    faults = []
    for path in files_of(folder, endings)[:_FILES_TO_TRY]:
        sample = _sample(path, options)
        found = _claimant(sample, formats)
        if found and found.endings:
            return found
        if found:
            cause = f"this is a folder; give the file of lists itself, such as {path}"
            faults.append(RescoreError(cause, folder))
        elif sample.fault or sample.is_json:
            faults.append(sample.fault or _unknown(sample, formats))
    if faults:
        raise faults[0]
    hints = ", ".join(format.folder_hint for format in formats if format.folder_hint)
    cause = f"found no N-best lists in this folder. It should hold {hints}"
    raise RescoreError(f"{cause}, or a file for each utterance", folder)


def _unknown(sample: Sample, formats: list[Format]) -> RescoreError:
    if not (sample.lines or sample.is_json):
        cause = "the file is empty" if exists(sample.path) else "no such file or folder"
        return RescoreError(cause, sample.path)
    lines = read_lines(sample.path, sample.options.encoding)
    number = next(number for number, line in lines if line.strip())
    hints = " ".join(format.file_hint for format in formats if format.file_hint)
    if sample.is_json:
        what = f"JSON that has no 'hyps'; its keys are {shorten(list(sample.record))}"
    else:
        what = f"N-best lists that begin {shorten(sample.lines[0])}"
    cause = f"cannot tell the format of {what}. {hints}"
    return RescoreError(f"{cause} --format takes {', '.join(format_names())}", sample.path, number)


def _has_a_list_a_line(source: Source, options: ListOptions) -> bool:
    """Judged by the first line alone, which may be a bad one whose sender awaits an answer."""
    if options.format not in (None, "jsonl") or is_folder(source):
        return False
    if not (is_stream(source) or exists(source)):
        return False
    with looking_ahead(source), open_binary(source) as stream:
        lines = iter(lambda: stream.readline(limits.LINE_CHARACTERS), b"")
        data = next((line for line in lines if line.strip()), b"")
    first = data.decode("utf-8-sig", "replace").strip()
    if "\0" in first or first in ("{", "[", "[{"):  # UTF-16, Kaldi's binary, or indented JSON
        return False
    if options.format or '"hyps"' in first:
        return True
    if first.startswith(("{", "[")):
        try:
            value = parse_json_line(first, 1, source)[0]
        except RescoreError:
            return not first.startswith("{'")
        record = value[0] if isinstance(value, list) and value else value
        sample = Sample(source, options, record=record if isinstance(record, dict) else {})
    elif not is_stream(source):
        with suppress(RescoreError):
            return detect_format(source, options).name == "jsonl"
        return True
    elif options.words or first.startswith("#") or _RANKED_KEY.match(first):
        return False
    else:
        sample = Sample(source, options, lines=[first])
    # The formats that are asked last would claim nearly any one line.
    return not any(format.priority >= -1 and format.sniff(sample) for format in _formats())


def _with_columns(lists: Iterator[NBestList], options: ListOptions) -> Iterator[NBestList]:
    for name, table in options.columns.items():
        from rescore.formats.kaldi.lists import join_costs

        lists = join_costs(lists, name, str(table), options)
    return lists
