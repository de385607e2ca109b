"""The text of a grammar, in the encoding that it declares, and a scanner over it."""

from __future__ import annotations

import logging
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.formats.io.decoding import decode
from rescore.formats.io.files import open_binary

MAX_BYTES = 100_000_000
UNDECODABLE = "\ufffd"
# JSGF's header, or a comment like Python's `# coding: latin-1`.
DECLARATION = re.compile(
    rb"\s*#(?:JSGF[ \t]+[^\s;]+[ \t]+([^\s;]+)|[^\n]*?\b(?:en)?coding[:=][ \t]*([-\w.]+))",
    re.IGNORECASE,
)


# JSGF names encodings as Java does, and Python lacks these names.
JAVA_ENCODINGS = {"jis": "iso2022_jp", "windows-31j": "cp932", "ms874": "cp874", "unicode": "utf-8"}


def read_source(path: str | Path, encoding: str | None = None) -> str:
    """The text of a grammar. `encoding` is for a file that declares none and is not Unicode.

    Without either, bytes that are not UTF-8 become UNDECODABLE, since comments may hold them.
    """
    with open_binary(path) as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise RescoreError(f"a grammar may have up to {MAX_BYTES:,} bytes", path)
    declared = DECLARATION.match(data[:500])
    encoding = (declared[1] or declared[2]).decode("latin-1") if declared else encoding or "utf-8"
    encoding = JAVA_ENCODINGS.get(encoding.lower(), encoding)
    if b"\x1b" in data and data.isascii() and "2022" in encoding:  # it would pass for UTF-8
        with suppress(LookupError):
            data = data.decode(encoding, "replace").encode()
    if b"\0" not in data and re.fullmatch(r"(?i)utf[-_]?8", encoding):
        data = data.decode("utf-8", "replace").encode()
    try:
        text = "".join(decode(iter([data]), path, encoding))
    except RescoreError as error:
        if error.path is None:  # no such encoding
            raise RescoreError(error.cause, path, 1) from error
        raise
    return unicodedata.normalize("NFC", text)


MAX_NESTING = 50

_compiled = cache(re.compile)


class Scanner:
    """A place in a text. `blank` matches what may stand between tokens: spaces and comments."""

    def __init__(self, text: str, path: str, blank: str) -> None:
        self.text = text
        self.path = path
        self.position = 0
        self._blank = blank
        self._line_ends = [match.start() for match in re.finditer("\n", text)]
        self._depth = 0
        self._warned: set[str] = set()

    @property
    def line(self) -> int:
        return bisect_left(self._line_ends, self.position) + 1

    def skip(self, pattern: str) -> None:
        if skipped := _compiled(pattern).match(self.text, self.position):
            self.position = skipped.end()

    def peek(self, pattern: str) -> re.Match[str] | None:
        """The next token if it matches; only the blanks before it are consumed."""
        self.skip(self._blank)
        return _compiled(pattern).match(self.text, self.position)

    def take(self, pattern: str) -> re.Match[str] | None:
        return self._pass(self.peek(pattern))

    def take_attached(self, pattern: str) -> re.Match[str] | None:
        """As `take`, with no blank before the token."""
        return self._pass(_compiled(pattern).match(self.text, self.position))

    def expect(self, pattern: str, wanted: str) -> re.Match[str]:
        if match := self.take(pattern):
            return match
        raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> RescoreError:
        rest = self.text[self.position : self.position + 30].partition("\n")[0].strip()
        self._check_encoding(rest)
        end = "the end of the " + ("line" if self.position < len(self.text) else "file")
        return self.error(f"expected {wanted}, found {repr(rest) if rest else end}")

    def error(self, cause: str, line: int | None = None) -> RescoreError:
        return RescoreError(cause, self.path, line or self.line)

    def warn(self, cause: str, kind: str | None = None) -> None:
        """Once in a file for each cause, or for each `kind` of cause."""
        if (kind or cause) not in self._warned:
            self._warned.add(kind or cause)
            logging.getLogger(__name__).warning("%s", self.error(cause))

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.error(
                f"brackets nest more than {MAX_NESTING} deep; move the inner part to a rule "
                "of its own"
            )
        yield
        self._depth -= 1

    def _pass(self, match: re.Match[str] | None) -> re.Match[str] | None:
        if match:
            self._check_encoding(match[0])
            self.position = match.end()
        return match

    def _check_encoding(self, token: str) -> None:
        if UNDECODABLE in token:
            raise self.error(
                f"the encoding is not UTF-8 in {token!r}; save the file as UTF-8, or declare its "
                "encoding on the first line: `#JSGF V1.0 cp1252;` or `# coding: cp1252`"
            )
