"""The header, nodes and links of HTK's Standard Lattice Format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rescore.errors import RescoreError
from rescore.formats import limits
from rescore.formats.files import Source, read_lines
from rescore.formats.messages import shorten
from rescore.formats.numbers import parse_score

ENDINGS = (".slf", ".lat", ".htk")

_FIELD = re.compile(r'([^\s="]+)=("(?:[^"\\]|\\.)*"(?!\S)|(?:[^\s\\]|\\.?)*)|(#.*)|\S+')
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_SIGNATURE = re.compile(r"\s*(VERSION=\d|UTTERANCE=|(N|NODES)=\d+\s+(L|LINKS)=\d)", re.IGNORECASE)
_SHORT_NAMES = {
    "UTTERANCE": "U",
    "NODES": "N",
    "LINKS": "L",
    "START": "S",
    "END": "E",
    "WORD": "W",
    "acoustic": "a",
    "language": "l",
}


class Link(NamedTuple):
    """Scores are as written. `word` is None when words are on the nodes."""

    line: int
    source: int
    target: int
    word: str | None
    acoustic: float | None
    lm: float | None
    pronunciation: float | None


@dataclass
class SlfLattice:
    """`header` has each field's line and value; `nodes` has each node's word."""

    path: Source
    line: int
    header: dict[str, tuple[int, str]] = field(default_factory=dict)
    nodes: dict[int, str | None] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)

    def number(self, name: str, default: float) -> float:
        if name not in self.header:
            return default
        line, text = self.header[name]
        value = parse_score(text, self.path, line, name)
        if value == float("-inf"):
            raise RescoreError(f"{name} must be finite", self.path, line)
        return value

    def count(self, name: str) -> int | None:
        if name not in self.header:
            return None
        line, text = self.header[name]
        return _whole_number(text, name, self.path, line)


def is_slf(lines: Sequence[str]) -> bool:
    return any(map(_SIGNATURE.match, lines))


def read_slf(path: Source, encoding: str | None) -> Iterator[SlfLattice]:
    """A header line after nodes or links starts another lattice."""
    lattice = None
    for number, line in read_lines(path, encoding):
        fields = _fields(line, path, number, encoding)
        if not fields:
            continue
        is_header = "I" not in fields and "J" not in fields
        if lattice and is_header and (lattice.nodes or lattice.links):
            yield _checked(lattice)
            lattice = None
        lattice = lattice or SlfLattice(path, number)
        if is_header:
            _add_header(lattice, fields, number)
        elif "J" in fields:
            lattice.links.append(_link(fields, path, number))
        else:
            _add_node(lattice, fields, number)
        _check_size(max(len(lattice.nodes), len(lattice.links)), path, number)
    if lattice is None:
        raise RescoreError("the file holds no lattice", path)
    yield _checked(lattice)


def _fields(line: str, path: Source, number: int, encoding: str | None) -> dict[str, str]:
    fields = {}
    if line.strip() == ".":  # ends a lattice in a file of several
        return {}
    for match in _FIELD.finditer(line):
        name, value, comment = match.groups()
        if comment:
            break
        if name is None:
            raise RescoreError(f"expected `name=value`, not {shorten(match[0])}", path, number)
        if len(value) > 1 and value[0] == value[-1] == '"':
            value = value[1:-1]
        if "\\" in value:
            value = _unescaped(value, path, number, encoding)
        fields[_SHORT_NAMES.get(name, name)] = value
    return fields


def _unescaped(value: str, path: Source, line: int, encoding: str | None) -> str:
    """HTK writes each byte outside ASCII as a backslash and three octal digits."""
    data = _ESCAPE.sub(lambda m: m[1] if len(m[1]) == 1 else bytes([int(m[1], 8)]), value.encode())
    for name in ("utf-8", encoding or "utf-8"):
        try:
            return data.decode(name)
        except (UnicodeError, LookupError):
            continue
    raise RescoreError(
        f"the escapes in {shorten(value)} are not UTF-8; give --encoding", path, line
    )


def _add_header(lattice: SlfLattice, fields: dict[str, str], line: int) -> None:
    if "SUBLAT" in fields:
        raise _sub_lattice(lattice.path, line)
    for name, value in fields.items():
        lattice.header[name if len(name) == 1 else name.lower()] = (line, value)
    for name in ("N", "L"):
        _check_size(lattice.count(name) or 0, lattice.path, line)


def _add_node(lattice: SlfLattice, fields: dict[str, str], line: int) -> None:
    if "L" in fields:
        raise _sub_lattice(lattice.path, line)
    node = _whole_number(fields["I"], "I", lattice.path, line)
    if node in lattice.nodes:
        raise RescoreError(f"node {node} is defined twice", lattice.path, line)
    lattice.nodes[node] = fields.get("W")


def _link(fields: dict[str, str], path: Source, line: int) -> Link:
    source, target = (_whole_number(fields.get(name, ""), name, path, line) for name in "SE")
    acoustic, lm, pronunciation = (
        parse_score(fields[name], path, line, f"{name}=") if name in fields else None
        for name in "alr"
    )
    return Link(line, source, target, fields.get("W"), acoustic, lm, pronunciation)


def _checked(lattice: SlfLattice) -> SlfLattice:
    for name, what, found in (("N", "nodes", lattice.nodes), ("L", "links", lattice.links)):
        stated = lattice.count(name)
        if stated is None:
            cause = "the header has no `N=nodes L=links` line"
            raise RescoreError(cause, lattice.path, lattice.line)
        if stated != len(found):
            cause = f"the header says {stated} {what}, but {len(found)} follow; is it cut short?"
            raise RescoreError(cause, lattice.path, lattice.header[name][0])
    for link in lattice.links:
        for node in (link.source, link.target):
            if node not in lattice.nodes:
                raise RescoreError(f"there is no node {node}", lattice.path, link.line)
    return lattice


def _whole_number(text: str, name: str, path: Source, line: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise RescoreError(f"{name}= needs a whole number, not {shorten(text)}", path, line)
    return int(text)


def _check_size(size: int, path: Source, line: int) -> None:
    if size > limits.SLF_LINKS:
        cause = f"the lattice has over {limits.SLF_LINKS:,} nodes or links; prune it"
        raise RescoreError(cause, path, line)


def _sub_lattice(path: Source, line: int) -> RescoreError:
    return RescoreError("sub-lattices are not read; expand them into one lattice", path, line)
