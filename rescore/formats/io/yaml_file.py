"""YAML with every scalar left as a string, so that `no`, `on` and `null` stay words."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from rescore.core.errors import RescoreError
from rescore.formats.io import limits
from rescore.formats.io.files import Source, read_text
from rescore.formats.io.pipes import is_stream

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MERGE_KEY = "<<"
_KEY_CHARACTERS = 1024  # YAML's own limit
_LONG_KEY = re.compile(rf"(?:^|[{{,])[^:,{{]{{{_KEY_CHARACTERS},}}:")
# Text pasted from a web page has these, and YAML takes them for letters.
_ODD_SPACES = "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"
_ODD_SPACE_AS_SYNTAX = re.compile(rf"^ *(?:-|(?:- +)?[^:#\"']+:)?[{_ODD_SPACES}]")
_ODD_SPACE = "there is a no-break space, or another special space, where YAML needs a plain one"

Keys = tuple[str | int, ...]


def read_yaml(path: Source, encoding: str | None = None) -> Any:
    """Dictionaries, lists and strings. An absent value is "", and an empty file is {}."""
    return parse_yaml(read_text(path, encoding), path)


def parse_yaml(text: str, path: Source) -> Any:
    """The same for text in hand; `path` is what messages call it."""
    return _Builder(text, path).document()


def line_of_key(path: Source, keys: Iterable[str | int], encoding: str | None = None) -> int | None:
    """The line of a nested key or list position, or of the nearest one above it that exists."""
    if is_stream(path):  # it cannot be read again
        return None
    builder = _Builder(read_text(path, encoding), path)
    builder.document()
    wanted = tuple(keys)
    while wanted and wanted not in builder.lines:
        wanted = wanted[:-1]
    return builder.lines.get(wanted)


class _Builder:
    """Works from the parser's events, which lets it refuse depth and size before they cost."""

    def __init__(self, text: str, path: Source) -> None:
        self.lines: dict[Keys, int] = {}
        self._text = text
        self._path = path
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._size = 0

    def document(self) -> Any:
        value = None
        try:
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    found = self._value(next(self._events), ())
                    if found and value:
                        raise self._error("a second YAML document starts here", event)
                    value = value or found
        except yaml.YAMLError as error:
            raise self._invalid(error) from error
        return {} if value in (None, "") else value

    def _value(self, event: Any, keys: Keys) -> Any:
        if len(keys) > limits.NESTING:
            raise self._error(f"the YAML is nested over {limits.NESTING} deep", event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(f"no &{event.anchor} is complete before this alias", event)
            value, size = self._anchors[event.anchor]
            self._grow(size, event)
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(
                f"the tag {event.tag!r} is not read; quote the value if it is text", event
            )
        before = self._size
        self._grow(1, event)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else event.value.strip(_ODD_SPACES + " ")
            if not event.style and _ODD_SPACE_AS_SYNTAX.match(value):
                raise self._error(_ODD_SPACE, event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(keys)
        else:
            value = self._mapping(keys)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._size - before)
        return value

    def _sequence(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self.lines[(*keys, len(items))] = _line(event)
            items.append(self._value(event, (*keys, len(items))))
        return items

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(
                    "a key must be text; put quotes round a key like '[noise]'", event
                )
            key = event.value
            if not event.style and key != key.strip(_ODD_SPACES):
                raise self._error(_ODD_SPACE, event)
            if key in mapping:
                first = self.lines[(*keys, key)]
                raise self._error(f"the key {key!r} is repeated (first on line {first})", event)
            self.lines[(*keys, key)] = _line(event)
            mapping[key] = self._value(next(self._events), (*keys, key))
        merged = mapping.pop(_MERGE_KEY, [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                line = self.lines[(*keys, _MERGE_KEY)]
                raise RescoreError("`<<` must be followed by a mapping", self._path, line)
            mapping = defaults | mapping
        return mapping

    def _grow(self, size: int, event: Any) -> None:
        self._size += size
        if self._size > limits.YAML_VALUES:
            raise self._error(f"the YAML expands to over {limits.YAML_VALUES:,} values", event)

    def _error(self, cause: str, event: Any) -> RescoreError:
        return RescoreError(cause, self._path, _line(event))

    def _invalid(self, error: yaml.YAMLError) -> RescoreError:
        if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
            return RescoreError(f"not valid YAML: {str(error).splitlines()[0]}", self._path)
        lines = self._text.rstrip("\n").split("\n")
        index = min(error.problem_mark.line, len(lines) - 1)
        # The parser notices these two only further on.
        for near, text in enumerate(lines[: index + 1], 1):
            if _ODD_SPACE_AS_SYNTAX.match(text):
                return RescoreError(_ODD_SPACE, self._path, near)
            if _LONG_KEY.search(text):
                cause = f"a key has over {_KEY_CHARACTERS:,} characters, which is YAML's limit"
                return RescoreError(cause, self._path, near)
        cause = f"not valid YAML: {error.problem}"
        if lines[index].lstrip(" ").startswith("\t"):
            cause += "; indent with spaces, not tabs"
        elif "escape" in cause or "hexdecimal" in cause:
            cause += "; put text with backslashes in single quotes"
        elif error.context and error.context_mark:
            cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        return RescoreError(cause, self._path, index + 1)


def _line(event: Any) -> int:
    return event.start_mark.line + 1
