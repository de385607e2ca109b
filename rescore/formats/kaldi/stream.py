"""A buffered stream of bytes that knows where it is, for archives that mix text and binary."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain
from typing import IO

from rescore.core.errors import RescoreError
from rescore.formats.io import limits
from rescore.formats.io.decoding import decode

CHUNK_BYTES = 1 << 18
MAX_KEY_BYTES = 4096
MAX_RECORD_BYTES = 1 << 30

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SPACE = re.compile(rb"\s*")
_KEY = re.compile(rb"[^\x00-\x20\x7f]*")


class Stream:
    """`line` is the number of the line being read; it is None once binary data has passed."""

    def __init__(self, file: IO[bytes], name: str, encoding: str | None = None) -> None:
        self.name = name
        self.line: int | None = 1
        self._file = file
        self._chunks = _as_kaldi_writes(_chunks_of(file), name, encoding)
        self._buffer = b""
        self._position = 0
        self._read_up_to = 0

    def error(self, cause: str) -> RescoreError:
        """A fault in what was read last."""
        return RescoreError(cause, self.name, self.line)

    def seek(self, offset: int) -> None:
        self.line = None
        self._position = offset - (self._read_up_to - len(self._buffer))
        if not 0 <= self._position < len(self._buffer):
            self._file.seek(offset)
            self._chunks = _chunks_of(self._file)
            self._buffer, self._position, self._read_up_to = b"", 0, offset

    def ahead(self, size: int) -> memoryview:
        """All buffered bytes, which are at least `size` unless the stream ends first."""
        if size > MAX_RECORD_BYTES:
            raise self.error(
                f"a record claims more than the limit of {MAX_RECORD_BYTES:,} bytes; "
                "the archive is probably damaged"
            )
        missing = size - len(self._buffer) + self._position
        if missing > 0:
            chunks = [self._buffer[self._position :]]
            while missing > 0 and (chunk := next(self._chunks, b"")):
                chunks.append(chunk)
                missing -= len(chunk)
                self._read_up_to += len(chunk)
            self._buffer, self._position = b"".join(chunks), 0
        return memoryview(self._buffer)[self._position :]

    def peek(self, size: int) -> bytes:
        if self._position + size > len(self._buffer):
            self.ahead(size)
        return self._buffer[self._position : self._position + size]

    def take(self, size: int) -> bytes:
        """Exactly so many bytes of binary data."""
        self.line = None
        data = self.peek(size)
        if len(data) < size:
            raise self.error("the archive ends in the middle of a record; it was cut short")
        self._position += size
        return data

    def rest_of_line(self) -> bytes:
        """The text up to the line end, which stays unread so that `line` is still this line."""
        while (end := self._buffer.find(b"\n", self._position)) < 0:
            held = len(self._buffer) - self._position
            if held > limits.LINE_CHARACTERS:
                raise self.error(
                    f"the line is longer than the limit of {limits.LINE_CHARACTERS:,} bytes"
                )
            if len(self.ahead(2 * held + 1)) == held:
                end = len(self._buffer)
                break
        text, self._position = self._buffer[self._position : end], end
        return text

    def next_line(self) -> bytes | None:
        """The line after the one just read; None if the stream ends first."""
        if len(self.peek(2)) < 2:
            return None
        self._pass(self._position + 1)
        return self.rest_of_line()

    def next_key(self) -> str | None:
        """The key of the next record, and past the space after it; None at the end."""
        while self.peek(1).isspace():
            self._pass(self._end_of(_SPACE))
        if not self.peek(MAX_KEY_BYTES + 1):
            return None
        end = self._end_of(_KEY)
        key, after = self._buffer[self._position : end], self._buffer[end : end + 1]
        if len(key) > MAX_KEY_BYTES or not (after.isspace() or not after):
            raise self.error("no key begins here; the file is damaged, or is not a Kaldi archive")
        self._position = end + (after == b" ")
        return self.decode(key.removeprefix(codecs.BOM_UTF8))

    def decode(self, data: bytes) -> str:
        try:
            return unicodedata.normalize("NFC", data.decode())
        except UnicodeDecodeError:
            raise self.error(
                f"{data[:40]!r} is not UTF-8; give --encoding, or mend a damaged archive"
            ) from None

    def _end_of(self, pattern: re.Pattern[bytes]) -> int:
        match = pattern.match(self._buffer, self._position)
        return match.end() if match else self._position

    def _pass(self, end: int) -> None:
        if self.line is not None:
            self.line += self._buffer.count(b"\n", self._position, end)
        self._position = end


def _chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(CHUNK_BYTES), b"")


def _as_kaldi_writes(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterator[bytes]:
    """Text that an editor has saved in its own way becomes UTF-8 with plain line ends."""
    head = next(chunks, b"")
    chunks = chain([head], chunks)
    marked = head.startswith(_BYTE_ORDER_MARKS) or b"\0" in head[:2]
    if marked or (b"\0" not in head and (encoding or b"\r" in head or b"\x1a" in head)):
        chunks = (text.encode() for text in decode(chunks, name, encoding))
    yield from chunks
