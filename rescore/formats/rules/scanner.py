"""A place in the text of a grammar."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from rescore.core.errors import RescoreError
from rescore.formats.rules.source import UNDECODABLE

MAX_NESTING = 50

_compiled = cache(re.compile)


class Scanner:
    """`blank` matches what may stand between tokens: spaces and comments."""

    def __init__(self, text: str, path: str, blank: str) -> None:
        self.text = text
        self.path = path
        self.position = 0
        self._blank = blank
        self._line_ends = [match.start() for match in re.finditer("\n", text)]
        self._depth = 0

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
