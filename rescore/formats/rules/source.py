"""The text of a grammar, in the encoding that it declares."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.formats.io.decoding import decode
from rescore.formats.io.files import open_binary

MAX_BYTES = 100_000_000
UNDECODABLE = "\ufffd"
# JSGF's header, or a comment like Python's `# coding: latin-1`.
DECLARATION = re.compile(
    rb"\s*#(?:JSGF[ \t]+[^\s;]+[ \t]+([^\s;]+)|[^\n]*?\b(?:en)?coding[:=][ \t]*([-\w.]+))",
    re.IGNORECASE,
)


def read_source(path: str | Path) -> str:
    """With no declaration, bytes that are not UTF-8 become UNDECODABLE: comments may hold them."""
    with open_binary(path) as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise RescoreError(f"a grammar may have up to {MAX_BYTES:,} bytes", path)
    declared = DECLARATION.match(data[:500])
    encoding = (declared[1] or declared[2]).decode("latin-1") if declared else "utf-8"
    if b"\0" not in data and re.fullmatch(r"(?i)utf[-_]?8", encoding):
        data = data.decode("utf-8", "replace").encode()
    try:
        text = "".join(decode(iter([data]), path, encoding))
    except RescoreError as error:
        if error.path is None:  # no such encoding
            raise RescoreError(error.cause, path, 1) from error
        raise
    return unicodedata.normalize("NFC", text)
