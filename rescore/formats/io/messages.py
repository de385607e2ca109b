"""Parts of messages that many readers share."""

from __future__ import annotations

from rescore.core.errors import RescoreError
from rescore.formats.io.files import Source


def shorten(value: object) -> str:
    """A value as a message quotes it."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def repeated_id(id: str, path: Source, line: int) -> RescoreError:
    cause = f"utterance {shorten(id)} is here a second time; each line needs an id of its own"
    return RescoreError(cause, path, line)
