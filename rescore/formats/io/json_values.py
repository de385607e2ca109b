"""JSON values one after another: a line each, spread over many lines, or in one array."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from rescore.core.errors import RescoreError
from rescore.formats.io import limits
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.messages import shorten

_BETWEEN_VALUES = re.compile(r"[\s,]*")
_MAY_HAVE_DECIMAL_COMMA = re.compile(r":\s*\[?-?\d+,\d")
# A string, which stays; `: 1,5`, which JSON cannot mean otherwise; or `[1,5, 2,5]`.
_DECIMAL_COMMAS = re.compile(
    r"""("(?:[^"\\]|\\.)*"?)|:\s*-?\d+,\d+|\[-?\d+,\d+(?:, -?\d+,\d+)+\]"""
)


class _RepeatedKey(Exception):
    pass


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKey(next(key for key, _ in pairs if mapping.pop(key, pairs) is pairs))
    return mapping


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def read_json_objects(
    path: Source, encoding: str | None = None, lenient: bool = False
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object with the line where it starts. An array stands for its items."""
    for line, value in read_json_values(path, encoding, lenient):
        for item in value if isinstance(value, list) else (value,):
            if not isinstance(item, dict):
                raise RescoreError(f"expected a JSON object, not {shorten(item)}", path, line)
            yield line, item


def read_json_values(
    path: Source, encoding: str | None = None, lenient: bool = False
) -> Iterator[tuple[int, Any]]:
    """Each value with the line where it starts. A value that fits its line comes at once.

    `lenient` also takes what Python's `print` makes of a dictionary, and decimal commas.
    """
    lines = read_lines(path, encoding)
    if lenient:
        lines = ((number, _as_json(line)) for number, line in lines)
    for number, line in lines:
        yield from _values(line, number, lines, path)


def parse_json_line(line: str, number: int, path: Source) -> list[Any]:
    """The values of one line, none of which may go on in the next."""
    return [value for _, value in _values(line, number, iter(()), path)]


def _as_json(line: str) -> str:
    if line.lstrip().startswith(("{'", "[{'")):
        import ast

        with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            return json.dumps(ast.literal_eval(line.strip()))
    if not _MAY_HAVE_DECIMAL_COMMA.search(line):
        return line
    return _DECIMAL_COMMAS.sub(lambda m: m[1] or re.sub(r",(?=\d)", ".", m[0]), line)


def _values(
    text: str, number: int, more: Iterator[tuple[int, str]], path: Source
) -> Iterator[tuple[int, Any]]:
    """The values that begin in `text`, which grows from `more` while one of them is unfinished."""
    position = 0
    while True:
        start = _BETWEEN_VALUES.match(text, position).end()  # type: ignore[union-attr]
        if start == len(text):
            return
        number += text.count("\n", position, start)
        try:
            value, position = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            longer = _extended(text[start:], more, path) if error.pos == len(text) else None
            if longer is None:
                raise _invalid(error, text, start, path, number) from error
            text, position = longer, 0
            continue
        except _RepeatedKey as error:
            cause = f"the key {shorten(error.args[0])} is repeated in one JSON object"
            raise RescoreError(cause, path, number) from error
        except RecursionError as error:
            raise RescoreError("the JSON is nested too deeply", path, number) from error
        except ValueError as error:
            raise RescoreError("a number has too many digits", path, number) from error
        yield number, value
        number += text.count("\n", start, position)


def _extended(text: str, more: Iterator[tuple[int, str]], path: Source) -> str | None:
    """Up to a line that may close the value, or else far enough to keep the total work linear."""
    lines, size = [text], len(text)
    for _, line in more:
        lines.append(line)
        size += len(line) + 1
        if size > limits.DOCUMENT_CHARACTERS:
            cause = f"one JSON value has over {limits.DOCUMENT_CHARACTERS:,} characters; split it"
            raise RescoreError(cause, path)
        if size > 4 * len(text) or (size < 100_000 and line.startswith(("}", "]"))):
            break
    return "\n".join(lines) if len(lines) > 1 else None


def _invalid(
    error: json.JSONDecodeError, text: str, start: int, path: Source, number: int
) -> RescoreError:
    rest = text[error.pos :].partition("\n")[0]
    if not rest.strip():
        return RescoreError("the JSON value is not closed; is the file cut short?", path, number)
    if error.colno == 1 and error.pos > start and rest.startswith("{"):
        return RescoreError("the JSON value is not closed; is the line cut short?", path, number)
    cause = f"not valid JSON at column {error.colno}, near {rest[:20]!r}: {error.msg.lower()}"
    line = number + text.count("\n", start, error.pos)
    return RescoreError(cause.removesuffix(" at").removesuffix(" starting"), path, line)
