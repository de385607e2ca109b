"""Bytes to text: finds the encoding, evens out line ends, and says what a wrong file is."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from rescore.core.errors import RescoreError

# UTF-32's little-endian mark begins like UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or a word processor's file; save it as CSV or plain text",
    b"{\\rtf": "rich text; save it as plain text",
    b"\x1f\x9d": "compressed with `compress`; unpack it with `gzip -d`",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
}
_END_OF_DOS_FILE = "\x1a"


def decode(chunks: Iterator[bytes], path: str | Path, fallback: str | None) -> Iterator[str]:
    """UTF-8, UTF-16 or UTF-32, else `fallback`. A code page is never guessed."""
    start = b""
    while len(start) < 4 and (more := next(chunks, b"")):
        start += more
    for magic, what in _NOT_TEXT.items():
        if start.startswith(magic):
            raise RescoreError(f"the file is {what}", path)
    encoding = _wide_encoding(start) or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)()
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    line = 1
    for chunk in chain([start], chunks, [b""]):
        data = decoder.getstate()[0] + chunk if fallback else chunk
        try:
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError:
                if not fallback or encoding != "utf-8":
                    raise
                encoding, decoder = fallback, _decoder_for(fallback)
                text = decoder.decode(data, final=not chunk)
        except UnicodeDecodeError as error:
            raise _undecodable(error, encoding, path, line) from error
        if not text.isascii():
            fallback = None  # the encoding has proved itself
            text = text.replace("\ufeff", "")  # joined files have marks in the middle too
        text = line_ends.decode(text.replace(_END_OF_DOS_FILE, ""), final=not chunk)
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise RescoreError("there is a NUL byte: the file is binary, or damaged", path, line)
        line += text.count("\n")
        if text:
            yield text


def _wide_encoding(start: bytes) -> str | None:
    """By the byte-order mark, or by the zero halves of UTF-16's spaces, digits and line ends."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > max(1, len(high) // 4) and low.count(0) * 10 < high.count(0):
            return encoding
    return None


def _decoder_for(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "a".encode(encoding)  # refuses codecs such as base64, which are not for text
        return codecs.getincrementaldecoder(encoding)()
    except LookupError as error:
        cause = f"unknown encoding {encoding!r}; try a name like cp1252, latin-1 or gb18030"
        raise RescoreError(cause) from error


def _undecodable(
    error: UnicodeDecodeError, encoding: str, path: str | Path, line: int
) -> RescoreError:
    before = error.object[: error.start].decode(encoding, "replace")
    lines = before.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if "\0" in before:
        return RescoreError("the file is binary, and text is needed", path)
    place = f" after {lines[-1][-20:]!r}" if lines[-1] else ""
    return RescoreError(
        f"the encoding is not {encoding.upper()}: byte 0x{error.object[error.start]:02X}{place}. "
        "Save the file as UTF-8, as with `iconv -f cp1252 -t utf-8`, or name its encoding "
        "(--encoding, or `encoding` in a configuration)",
        path,
        line + len(lines) - 1,
    )
