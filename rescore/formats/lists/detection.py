"""Tells the format of a source of N-best lists from its content."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from rescore.core.errors import RescoreError
from rescore.formats.io.files import CHUNK_BYTES, Source, open_binary, read_lines
from rescore.formats.io.folders import exists, files_of, is_folder
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.io.pipes import is_stream
from rescore.formats.lists import csv, espnet, mlm_json, slf, srilm, vosk
from rescore.formats.lists.options import FORMATS

# The formats that keep an utterance in a file, with the usual endings of those files.
_IN_FOLDERS = {"slf": slf.ENDINGS, "srilm": srilm.ENDINGS, "vosk": vosk.ENDINGS}
_FILES_TO_TRY = 5
_BINARY_KALDI = re.compile(rb" (\0B[\x04\x08]|\xd6\xfd\xb2\x7e)")
_JSON_START = re.compile(r"""\s*(\{\s*(["'}]|$)|\[\s*([{\]]|$))""")


def detect_format(source: Source, encoding: str | None = None) -> str:
    """A pipe must be inside `looking_ahead`."""
    if is_folder(source):
        return _folder_format(source, encoding)
    if not (is_stream(source) or exists(source)):
        return _kaldi_format(source) or _refuse("no such file or folder", source)
    if found := _text_format(source, encoding):
        return found
    if is_stream(source):
        return "kaldi-lattices"  # this reader takes a table of words too
    return _kaldi_format(source) or _refuse_file(source, encoding)


def _folder_format(folder: Source, encoding: str | None) -> str:
    if espnet.job_folders(folder):
        return "espnet"
    if found := _kaldi_format(folder):
        return found
    endings = tuple(ending for endings in _IN_FOLDERS.values() for ending in endings)
    for path in files_of(folder, endings)[:_FILES_TO_TRY]:
        found = _text_format(path, encoding)
        if found in _IN_FOLDERS:
            return found
        if found:
            _refuse(f"this is a folder; give the file of lists itself, such as {path}", folder)
    return _refuse(
        "found no N-best lists in this folder. It should hold Kaldi's lat.1.gz or words_text, "
        "ESPnet's 1best_recog, or an HTK, SRILM or Vosk file for each utterance",
        folder,
    )


def _text_format(path: Source, encoding: str | None) -> str | None:
    with open_binary(path) as stream:
        if _BINARY_KALDI.search(stream.read1(CHUNK_BYTES)):
            return None
    filled = _filled_lines(path, encoding)
    start = list(islice(filled, 1))
    # JSON is told by its first line, so that a pipe gets its first answer without waiting.
    if start and _JSON_START.match(start[0]):
        return _json_format(path, encoding)
    start += islice(filled, csv.LINES_ABOVE_THE_HEADER)
    if slf.is_slf(start):
        return "slf"
    if srilm.is_srilm(start):
        return "srilm"
    if csv.is_table(start):
        return "csv"
    return "jsonl" if any(line.startswith('{"') for line in start) else None


def _json_format(path: Source, encoding: str | None) -> str:
    _, first = next(read_json_objects(path, encoding), (0, {}))
    if "hyps" not in first and mlm_json.is_mlm(first):
        return "mlm-json"
    return "vosk" if "hyps" not in first and vosk.is_vosk(first) else "jsonl"


def _kaldi_format(source: Source) -> str | None:
    from rescore.formats.kaldi.lists import detect

    return detect(source)


def _filled_lines(path: Source, encoding: str | None) -> Iterator[str]:
    return (line for _, line in read_lines(path, encoding) if line.strip())


def _refuse_file(path: Source, encoding: str | None) -> str:
    for number, line in read_lines(path, encoding):
        if line.strip():
            raise RescoreError(
                f"cannot tell the format of N-best lists that begin {shorten(line)}. Kaldi's "
                "tables have keys like `utterance-1`, and CSV needs a header with id and text. "
                f"--format takes {', '.join(FORMATS)}",
                path,
                number,
            )
    return _refuse("the file is empty", path)


def _refuse(cause: str, path: Source) -> str:
    raise RescoreError(cause, path)
