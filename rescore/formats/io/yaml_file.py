"""YAML with every scalar left as a string, so that `no`, `on` and `null` stay words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from rescore.core.errors import RescoreError
from rescore.formats.io import limits
from rescore.formats.io.files import Source, read_text
from rescore.formats.io.pipes import is_stream

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MERGE_KEY = "<<"

Keys = tuple[str | int, ...]


def read_yaml(path: Source) -> Any:
    """Dictionaries, lists and strings. An absent value is "", and an empty file is {}."""
    return parse_yaml(read_text(path), path)


def parse_yaml(text: str, path: Source) -> Any:
    """The same for text in hand; `path` is what messages call it."""
    return _Builder(text, path).document()


def line_of_key(path: Source, keys: Iterable[str | int]) -> int | None:
    """The line of a nested key or list position, or of the nearest one above it that exists."""
    if is_stream(path):  # it cannot be read again
        return None
    builder = _Builder(read_text(path), path)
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
            value = event.value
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
