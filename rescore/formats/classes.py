"""What may be said: a file of phrases, and `classes.yaml`.

A class is written `food: [thai, modern european]`, or `area: {centre: [center, downtown]}`.
"""

from __future__ import annotations

import logging
import re
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.messages import shorten
from rescore.formats.io.yaml_file import Keys, line_of_key, read_yaml

logger = logging.getLogger(__name__)

# Recognisers' files of hot words put a weight after each: `cash flow :2.5`, or after a tab.
_WEIGHT = re.compile(r"(?:\t|\s:|(?<=[^\d\s]):)\s*-?\d+(?:\.\d+)?$")


class _Fault(Exception):
    """A cause, and the keys that lead to its place in the file."""


def read_phrases(path: Source, encoding: str | None = None) -> tuple[str, ...]:
    """One phrase a line, without repeats. A line that begins with `# ` is a comment."""
    lines = [line.strip() for _, line in read_lines(path, encoding) if not line.startswith("# ")]
    if any(map(_WEIGHT.search, lines)):
        logger.warning("%s: the numbers after the phrases are taken for weights, and unused", path)
    phrases = (" ".join(_WEIGHT.sub("", line).split()) for line in lines)
    return tuple(dict.fromkeys(filter(None, phrases)))


def read_classes(path: Source, encoding: str | None = None) -> Classes:
    """A value in a list, or one with no phrases, is spelled as itself, with a space for `_`."""
    document = read_yaml(path, encoding)
    if not isinstance(document, dict):
        raise RescoreError("expected a class on each line, like `food: [thai, greek]`", path, 1)
    try:
        return Classes({name: _values(entry, name) for name, entry in document.items()})
    except _Fault as fault:
        cause, keys = fault.args
        raise RescoreError(cause, path, line_of_key(path, keys, encoding)) from None


def _values(entry: Any, name: str) -> dict[str, tuple[Words, ...]]:
    if len(name.split()) != 1 or "=" in name:
        raise _Fault(f"the class name {name!r} must be one word without `=`", (name,))
    if isinstance(entry, str):
        cause = f"the class {name!r} needs a list of values in brackets, not {shorten(entry)}"
        raise _Fault(cause, (name,))
    values: dict[str, tuple[Words, ...]] = {}
    for keys, value, phrases in _entries(entry, name):
        words = _words(value, keys)
        texts = [phrases] if phrases and isinstance(phrases, str) else phrases
        if isinstance(texts, dict):
            raise _Fault(f"the phrases of {value!r} must be a list", keys)
        spellings = [_words(text, keys) for text in texts or [value.replace("_", " ")]]
        atom_value = "_".join(words)
        values[atom_value] = tuple(dict.fromkeys([*values.get(atom_value, ()), *spellings]))
    return values


def _entries(entry: Any, name: str) -> list[tuple[Keys, Any, Any]]:
    """The place, the value and the phrases of each entry. A list may mix the two forms."""
    if isinstance(entry, dict):
        return [((name, value), value, phrases) for value, phrases in entry.items()]
    return [
        ((name, index), value, phrases)
        for index, item in enumerate(entry)
        for value, phrases in (item.items() if isinstance(item, dict) else [(item, "")])
    ]


def _words(text: Any, keys: Keys) -> Words:
    if not isinstance(text, str) or not text.split():
        raise _Fault(f"expected a word or a phrase, not {shorten(text)}", keys)
    return tuple(text.split())
