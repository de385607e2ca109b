"""A sentence's parses as text or as a line of JSON."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from rescore.core.tree import Parse
from rescore.formats.trees.brackets import format_tree

_to_json = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode


def format_parses(parses: Sequence[Parse], as_list: bool) -> str:
    """Tree, log probability and atoms, between tabs; a list ends with an empty line."""
    lines = [
        f"{format_tree(parse.tree)}\t{parse.logprob:.4f}\t{' '.join(sorted(parse.meaning))}"
        for parse in parses
    ]
    text = "".join(f"{line.rstrip()}\n" for line in lines)
    return f"{text}\n" if as_list or not parses else text


def format_parses_as_json(parses: Sequence[Parse], as_list: bool) -> str:
    """The first parse's fields, and with `as_list` all of them under `parses`."""
    fields = [_fields(parse) for parse in parses]
    line: dict[str, Any] = fields[0] if fields else {"tree": None, "logprob": None, "meaning": []}
    return _to_json(line | {"parses": fields} if as_list else line) + "\n"


def _fields(parse: Parse) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "tree": parse.tree.to_lists(),
        "logprob": parse.logprob,
        "meaning": sorted(parse.meaning),
    }
    if not parse.is_covered:
        fields |= {"covered": False, "skipped": parse.skipped, "fragments": parse.fragments}
    return fields | {"wildcards": parse.wildcards} if parse.wildcards else fields
