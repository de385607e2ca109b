"""One opener for every path that is read: a file, a pipe or `-`, gzipped or not."""

from __future__ import annotations

import gzip
import io
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

from rescore.errors import RescoreError
from rescore.formats import limits
from rescore.formats.decoding import decode

Source = str | Path

STANDARD_INPUT = "-"
_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 16


@contextmanager
def open_binary(path: Source) -> Iterator[io.BufferedReader]:
    """The bytes of a path, unzipped if they are gzip. Failures to read become `RescoreError`."""
    try:
        with ExitStack() as stack:
            stream = stack.enter_context(_open_raw(path))
            if stream.peek(2)[:2] == _GZIP_MAGIC:
                stream = cast(io.BufferedReader, stack.enter_context(gzip.open(stream)))
            yield stream
    except BrokenPipeError:
        raise
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise RescoreError(f"the gzip data is cut short or damaged ({error})", path) from error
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
        yield from decode(iter(lambda: stream.read1(_CHUNK_BYTES), b""), path, encoding)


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
    return _composed("".join(chunks))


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
            block = _composed("".join([*unfinished, whole])).split("\n")
            unfinished, size = [], 0
            done += len(block)
            yield block
        unfinished.append(rest)
        size += len(rest)
        if size > limits.LINE_CHARACTERS:
            cause = f"the line has over {limits.LINE_CHARACTERS:,} characters"
            raise RescoreError(f"{cause}; were the line ends lost?", path, done + 1)
    if size:
        yield [_composed("".join(unfinished))]


def is_stream(path: Source) -> bool:
    """Whether the path can be read only once, like standard input or a named pipe."""
    try:
        return str(path) == STANDARD_INPUT or Path(path).is_fifo() or Path(path).is_char_device()
    except (OSError, ValueError):
        return False


@contextmanager
def looking_ahead(path: Source) -> Iterator[None]:
    """Lets a pipe be opened many times, and once more afterwards, always from its start."""
    name = str(path)
    if not is_stream(path) or (name in _tapes and _tapes[name].recording):
        yield
        return
    tape = _tapes.setdefault(name, _Tape(path))
    tape.recording = True
    try:
        yield
    except BaseException:
        _tapes.pop(name).close()
        raise
    finally:
        tape.recording = False


def _composed(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _open_raw(path: Source) -> io.BufferedReader:
    name = str(path)
    if "\0" in name:
        raise RescoreError(f"{name!r} cannot be the name of a file")
    if name in _tapes:
        tape = _tapes[name] if _tapes[name].recording else _tapes.pop(name)
    elif is_stream(path):
        tape = _Tape(path)
    else:
        return Path(path).open("rb")
    return io.BufferedReader(_Playback(tape), _CHUNK_BYTES)


class _Tape:
    """A pipe, and what was read from it while recording."""

    def __init__(self, path: Source) -> None:
        self.path = path
        self.recording = False
        self.recorded = bytearray()
        self._pipe: Any = None

    def read(self, position: int, size: int) -> bytes:
        if position < len(self.recorded):
            return bytes(self.recorded[position : position + size])
        if self._pipe is None:
            standard = str(self.path) == STANDARD_INPUT
            self._pipe = sys.stdin.buffer if standard else Path(self.path).open("rb")  # noqa: SIM115
        data = self._pipe.read1(size)
        if position == 0 and len(data) == 1:  # too little to recognise gzip by
            data += self._pipe.read(1)
        if self.recording:
            self.recorded += data
        return data

    def close(self) -> None:
        if self._pipe is not None and str(self.path) != STANDARD_INPUT:
            self._pipe.close()


class _Playback(io.RawIOBase):
    """One reading of a tape from its start."""

    def __init__(self, tape: _Tape) -> None:
        self._tape = tape
        self._position = 0
        self._is_last = not tape.recording

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._tape.read(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if self._is_last:
            self._tape.close()
        super().close()


_tapes: dict[str, _Tape] = {}
