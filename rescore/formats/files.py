"""One opener for every path that is read."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from rescore.errors import RescoreError

Source = str | Path


def read_text(path: Source) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise RescoreError(str(error), path) from error


def read_lines(path: Source) -> Iterator[tuple[int, str]]:
    """Each line's number, from 1, and its text without the line end."""
    yield from enumerate(read_text(path).splitlines(), 1)
