"""Kaldi's read specifiers, such as `ark:words` or `scp,p:lat.scp`, and how several are named."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.formats.io.folders import exists

# Promises of order and hints of form: they change nothing for a reader that goes straight through.
HINTS = frozenset({"t", "b", "s", "cs", "o", "ns", "ncs", "no", "np", "bg"})
_OPTIONS = r"(?:[a-z]+, ?)*(?:ark|scp)(?:, ?[a-z]+)*:"
_SPECIFIER = re.compile(_OPTIONS)
_OFFSET = re.compile(r"(.+):([0-9]{1,18})")
_NAME = re.compile(rf"(?:^|\s+)(\w[\w.-]*)=(?={_OPTIONS})")


@dataclass(frozen=True)
class Specifier:
    """Where records come from: a path, `-`, or a shell command that ends in `|`."""

    target: str
    is_script: bool = False
    is_command: bool = False
    permissive: bool = False

    @classmethod
    def parse(cls, source: str | Path) -> Specifier:
        """A plain path is an archive, or a script file if its name says so."""
        text = str(source)
        if not _SPECIFIER.match(text):
            return cls(text, is_script=text.lower().endswith((".scp", ".scp.gz")))
        listed, target = text.split(":", 1)
        options = {option.strip() for option in listed.split(",")}
        if unknown := sorted(options - HINTS - {"ark", "scp", "p"}):
            raise RescoreError(f"{unknown[0]!r} is not an option of a Kaldi read specifier", text)
        if {"ark", "scp"} <= options:
            raise RescoreError("`ark,scp:` is for writing; read with `ark:` or with `scp:`", text)
        target = target.strip() or "-"
        if not target.endswith("|") and re.search(rf"\s{_OPTIONS}", target):
            raise RescoreError(
                "name each of several specifiers, as in "
                "'words=ark:words graph=ark:lm_cost acoustic=ark:ac_cost'",
                text,
            )
        return cls(target, "scp" in options, target.endswith("|"), "p" in options)


def split_offset(location: str) -> tuple[str, int]:
    """The file, and the byte at which reading starts. A file that has the whole name wins.

    >>> split_offset("lat.ark:145")
    ('lat.ark', 145)
    """
    match = _OFFSET.fullmatch(location)
    return (match[1], int(match[2])) if match and not exists(location) else (location, 0)


def is_specifier(source: str | Path) -> bool:
    """Whether this is one specifier, or several named ones, and so not a path."""
    return bool(_SPECIFIER.match(str(source)) or _NAME.match(str(source)))


def named_specifiers(source: str | Path) -> dict[str, Specifier]:
    """The parts of `words=ark:a graph=ark:b`; none if the source does not have that form."""
    if not _NAME.match(str(source)):
        return {}
    parts = _NAME.split(str(source))[1:]
    names = parts[::2]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise RescoreError(f"two specifiers are named {repeated[0]!r}", str(source))
    return {name: Specifier.parse(text) for name, text in zip(names, parts[1::2], strict=True)}
