"""Scores as recognisers print them."""

from __future__ import annotations

import math
import re

from rescore.core.errors import RescoreError
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten

# PyTorch and NumPy: `tensor(-1.2)`, `tensor([-1.2], device='cuda:0')`, `np.float32(-1.2)`.
_WRAPPED = re.compile(r"(?:tensor|array|np\.float\d+)\(\[?([^,()\[\]]+)\]?(?:,\s*\w+=[^()]*)?\)")
_WITH_COMMA = re.compile(r"[-+]?[\d.]*,[\d,.]+(?:[eE][-+]?\d+)?")


def parse_score(value: object, path: Source, line: int | None, name: str = "score") -> float:
    """A finite number or minus infinity, from a number or from text."""
    score = _as_float(value)
    if score is None or not score < math.inf:
        raise RescoreError(f"{name} is {shorten(value)}, {_fault(value, score)}", path, line)
    return score


def parse_cost(text: str, path: Source, line: int | None, name: str) -> float:
    """The score of a cost: its negative. An infinite cost is minus infinity."""
    cost = _as_float(text)
    if cost is None or not cost > -math.inf:
        raise RescoreError(f"{name} is {shorten(text)}, {_fault(text, cost)}", path, line)
    return 0.0 - cost


def is_number(text: str) -> bool:
    """Whether the text is meant as a number, be it one that `parse_score` refuses."""
    return _as_float(text) is not None or bool(_WITH_COMMA.fullmatch(_plain(text)))


def _as_float(value: object) -> float | None:
    if isinstance(value, str):
        value = _plain(value)
        if "_" in value:  # Python alone reads 1_0 as ten
            return None
    elif isinstance(value, bool) or not isinstance(value, int | float):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


def _plain(text: str) -> str:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    wrapped = _WRAPPED.fullmatch(text) if text.endswith(")") else None
    return wrapped[1] if wrapped else text


def _fault(value: object, score: float | None) -> str:
    if score is not None:
        return "which cannot be ranked; use a finite number"
    if isinstance(value, str) and is_number(value):
        return "which has a comma; use a decimal point and no thousands separator"
    return "which is not a number"
