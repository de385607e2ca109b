"""`classes.yaml`: `food: [thai, modern european]`, or `area: {centre: [center, downtown]}`."""

from __future__ import annotations

from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten
from rescore.formats.io.yaml_file import Keys, line_of_key, read_yaml


def read_classes(path: Source) -> Classes:
    """A value in a list, or one with no phrases, is spelled as itself, with a space for `_`."""
    document = read_yaml(path)
    if not isinstance(document, dict):
        raise RescoreError("expected a class on each line, like `food: [thai, greek]`", path, 1)
    for name in document:
        if len(name.split()) != 1 or "=" in name:
            raise _error(f"the class name {name!r} must be one word without `=`", path, (name,))
    return Classes({name: _values(entry, name, path) for name, entry in document.items()})


def _values(entry: Any, name: str, path: Source) -> dict[str, tuple[Words, ...]]:
    if isinstance(entry, str):
        cause = f"the class {name!r} needs a list of values in brackets, not {shorten(entry)}"
        raise _error(cause, path, (name,))
    values: dict[str, tuple[Words, ...]] = {}
    for keys, value, phrases in _entries(entry, name):
        words = _words(value, path, keys)
        texts = [phrases] if phrases and isinstance(phrases, str) else phrases
        if isinstance(texts, dict):
            raise _error(f"the phrases of {value!r} must be a list", path, keys)
        spellings = [_words(text, path, keys) for text in texts or [value.replace("_", " ")]]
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


def _words(text: Any, path: Source, keys: Keys) -> Words:
    if not isinstance(text, str) or not text.split():
        raise _error(f"expected a word or a phrase, not {shorten(text)}", path, keys)
    return tuple(text.split())


def _error(cause: str, path: Source, keys: Keys) -> RescoreError:
    return RescoreError(cause, path, line_of_key(path, keys))
