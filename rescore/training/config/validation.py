"""Types plain YAML values by a dataclass, and words pydantic's complaints for a user."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from rescore.core.errors import RescoreError, suggest

Section = TypeVar("Section")
Keys = tuple[str | int, ...]

_NOTHING = ("", "null", "none", "~")
_EXPECTED = {
    "dataclass_type": "a section of keys",
    "dict_type": "a section of keys",
    "string_type": "one value",
    "path_type": "a path",
    "tuple_type": "a list",
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


@dataclass(frozen=True)
class Validator:
    """`complain` makes the error for a cause at some keys; it knows the file and the line."""

    complain: Callable[[str, Keys], RescoreError]

    def __call__(self, kind: type[Section], values: Any, keys: Keys = ()) -> Section:
        holder = [values]
        while True:
            try:
                return _adapter(kind).validate_python(holder)[0]  # type: ignore[arg-type]
            except ValidationError as error:
                # A misspelt key explains the missing one, so it comes first.
                fault = min(error.errors(), key=lambda found: found["type"] == "missing")
            if not _mend(holder, fault):
                place = (*keys, *fault["loc"][1:])
                raise self.complain(_cause(kind, fault, place), place)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    # Inside a list, a plain dataclass takes the adapter's rules.
    return TypeAdapter(list[kind], config=ConfigDict(extra="forbid", allow_inf_nan=False))


def _mend(holder: list[Any], fault: Mapping[str, Any]) -> bool:
    """Accepts what plainly means one thing: `null`, `WER` for `wer`, one item for a list."""
    *above, key = fault["loc"]
    parent: Any = holder
    try:
        for step in above:
            parent = parent[step]
        value = parent[key]
    except (KeyError, IndexError, TypeError):
        return False
    if not isinstance(value, str) or fault["type"] == "unexpected_keyword_argument":
        return False
    if fault["type"] == "literal_error":
        for choice in re.findall(r"'(.*?)'", fault["ctx"]["expected"]):
            if choice.lower() == value.lower().replace("-", "_"):
                parent[key] = choice
                return True
    if value.lower() in _NOTHING and isinstance(parent, dict):
        del parent[key]
        return True
    if fault["type"] == "tuple_type":
        parent[key] = [value]
        return True
    return False


def _cause(kind: Any, fault: Mapping[str, Any], place: Keys) -> str:
    name = ".".join(str(key) for key in place if isinstance(key, str)) or "the configuration"
    given, fault_type = fault["input"], fault["type"]
    if fault_type == "unexpected_keyword_argument":
        known = keys_at(kind, fault["loc"][1:-1])
        advice = suggest(str(place[-1]), known) if known else "this section takes no keys"
        if ":" in str(place[-1]):
            advice = "put a space after the colon"
        elif homes := [
            key for key in known if place[-1] in keys_at(kind, [*fault["loc"][1:-1], key])
        ]:
            advice = f"indent it under {' or '.join(homes)}"
        return f"unknown key {name!r}; {advice}"
    if fault_type == "missing":
        return f"{name} needs another value" if isinstance(place[-1], int) else f"{name} is missing"
    if fault_type == "value_error":
        return f"{name}: {fault['ctx']['error']}"
    if fault_type == "literal_error":
        return f"{name} must be {fault['ctx']['expected']}, not {given!r}"
    if fault_type not in _EXPECTED:
        return f"{name}: {fault['msg'].lower()}, not {given!r}"
    cause = f"{name} must be {_EXPECTED[fault_type]}, not {given!r}"
    if fault_type == "dataclass_type":
        cause += f"; its keys are {', '.join(keys_at(kind, fault['loc'][1:]))}"
    if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given):
        cause += "; write a decimal point, or square brackets round a list"
    return cause


def keys_at(kind: Any, keys: Sequence[str | int]) -> list[str]:
    for key in keys:
        hint = get_type_hints(kind).get(str(key)) if is_dataclass(kind) else None
        kind = next((arm for arm in (hint, *get_args(hint)) if is_dataclass(arm)), None)
    names = [field.name for field in fields(kind) if field.init] if is_dataclass(kind) else []
    return ["from" if name == "start" else name for name in names]
