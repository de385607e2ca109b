"""What `apply` writes for each utterance."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any


def format_text(id: str, text: str, accepted: bool) -> str:
    """A line of Kaldi's `text`; a rejected utterance is its id alone."""
    return f"{id} {text}\n" if accepted and text else f"{id}\n"


def format_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields, ensure_ascii=False) + "\n"
