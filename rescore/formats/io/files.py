"""One opener for every path that is read: a file, a pipe or `-`, compressed or not."""

from __future__ import annotations

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.spelling import composed
from rescore.formats.io import limits
from rescore.formats.io.decoding import decode
from rescore.formats.io.pipes import is_stream, open_stream

Source = str | Path

# Each group is named after the module that unpacks it.
_PACKED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh[1-9](?:1AY|\x17rE))|(?P<lzma>\xfd7zXZ)")
CHUNK_BYTES = 1 << 16
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[mK]")


@contextmanager
def open_binary(path: Source) -> Iterator[io.BufferedReader]:
    """The bytes of a path, unpacked from gzip, bzip2 or xz. Failures become `RescoreError`."""
    damage: tuple[type[Exception], ...] = ()
    try:
        with ExitStack() as stack:
            stream = stack.enter_context(_open_raw(path))
            if packed := _PACKED.match(stream.peek(8)):
                module = import_module(str(packed.lastgroup))
                damage = (EOFError, OSError, getattr(module, "LZMAError", zlib.error))
                stream = stack.enter_context(module.open(stream))
            yield stream
    except BrokenPipeError:
        raise
    except damage as error:
        cause = f"the compressed data is cut short or damaged ({error})"
        raise RescoreError(cause, path) from error
    except FileNotFoundError as error:
        raise RescoreError("no such file", path) from error
    except IsADirectoryError as error:
        raise RescoreError("this is a folder, and a file is needed", path) from error
    except OSError as error:
        raise RescoreError(f"cannot read: {error.strerror or error}", path) from error


def read_chunks(path: Source, encoding: str | None = None) -> Iterator[str]:
    """The text in pieces as it arrives, with `\\n` for every kind of line end.

    `encoding` is for a file that proves to be neither UTF-8 nor UTF-16.
    """
    with open_binary(path) as stream:
        yield from decode(iter(lambda: stream.read1(CHUNK_BYTES), b""), path, encoding)


def read_text(path: Source, encoding: str | None = None) -> str:
    """The whole text, in NFC."""
    chunks, size = [], 0
    for chunk in read_chunks(path, encoding):
        chunks.append(chunk)
        size += len(chunk)
        if size > limits.DOCUMENT_CHARACTERS:
            raise RescoreError(
                f"the file has over {limits.DOCUMENT_CHARACTERS:,} characters; split it", path
            )
    return clean_lines("".join(chunks))


def read_lines(path: Source, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each line's number, from 1, and its text in NFC without the line end; blank ones too."""
    number = 1
    for block in read_blocks(path, encoding):
        yield from enumerate(block, number)
        number += len(block)


def read_blocks(path: Source, encoding: str | None = None) -> Iterator[list[str]]:
    """The lines, many at a time, for readers that are in a hurry."""
    unfinished: list[str] = []
    size = done = 0
    for chunk in read_chunks(path, encoding):
        whole, line_end, rest = chunk.rpartition("\n")
        if line_end:
            block = clean_lines("".join([*unfinished, whole])).split("\n")
            unfinished, size = [], 0
            done += len(block)
            yield block
        unfinished.append(rest)
        size += len(rest)
        if size > limits.LINE_CHARACTERS:
            cause = f"the line has over {limits.LINE_CHARACTERS:,} characters"
            raise RescoreError(f"{cause}; were the line ends lost?", path, done + 1)
    if size:
        yield [clean_lines("".join(unfinished))]


def clean_lines(text: str) -> str:
    """In NFC, without a terminal's colour codes."""
    if "\x1b" in text:  # the output of `grep --color`, or of a logger, was saved
        text = _COLOUR_CODE.sub("", text)
    return composed(text)


def _open_raw(path: Source) -> io.BufferedReader:
    if "\0" in str(path):
        raise RescoreError(f"{str(path)!r} cannot be the name of a file")
    return open_stream(path) if is_stream(path) else Path(path).open("rb")
