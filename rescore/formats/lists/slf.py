"""The N best distinct strings of HTK lattices: a file, or a folder of them."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io import limits
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import files_of, id_from_name
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.options import LATTICE_N, ListOptions

logger = logging.getLogger(__name__)

ENDINGS = (".slf", ".lat", ".htk")
_NOT_WORDS = ("", "!null", "!enter", "!exit", "!sent_start", "!sent_end", "<s>", "</s>", "<sil>")
_PRONUNCIATION_NUMBER = re.compile(r"(?<=.)\([0-9]+\)$")
_AUDIO_ENDINGS = (".plp", ".mfc", ".mfcc", ".fbk", ".fea", ".wav", ".sph", ".flac", ".rec")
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


def sniff(sample: Sample) -> bool:
    return any(map(_SIGNATURE.match, sample.lines))


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """`graph` is the language model's score plus the pronunciation's, as in Kaldi."""
    checker = ListChecker(source)
    for path in files_of(source, ENDINGS):
        checker.path = path
        for lattice in _lattices(path, options.encoding):
            name = lattice.header.get("U", (0, ""))[1].replace("\\", "/") or path
            id = id_from_name(name, (*ENDINGS, *_AUDIO_ENDINGS))
            hyps = _hypotheses(lattice, options, checker) if lattice.links else []
            if not hyps:
                logger.warning("%s: the lattice of %r has no path, so no hypothesis", path, id)
            yield checker.nbest(id, hyps, lattice.line)


def _lattices(path: Source, encoding: str | None) -> Iterator[SlfLattice]:
    """A header line after nodes or links starts another lattice."""
    lattice = None
    for number, line in read_lines(path, encoding):
        fields = _fields(line, path, number, encoding)
        if not fields:
            continue
        is_header = "I" not in fields and "J" not in fields
        if "SUBLAT" in fields or ("I" in fields and "L" in fields):
            raise RescoreError("sub-lattices are not read; expand them into one", path, number)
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
    for name, value in fields.items():
        lattice.header[name if len(name) == 1 else name.lower()] = (line, value)
    for name in ("N", "L"):
        _check_size(lattice.count(name) or 0, lattice.path, line)


def _add_node(lattice: SlfLattice, fields: dict[str, str], line: int) -> None:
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


def _hypotheses(
    lattice: SlfLattice, options: ListOptions, checker: ListChecker
) -> list[Hypothesis]:
    import numpy as np

    from rescore.core.lattice_search import EPSILON, LatticeSearch, WordGraph

    states = {node: state for state, node in enumerate(lattice.nodes)}
    sources, targets = {k.source for k in lattice.links}, {k.target for k in lattice.links}
    start = _outer_node(lattice, "start", sources - targets)
    end = _outer_node(lattice, "end", targets - sources)
    # One more link, into the start node, carries that node's word.
    links = [*lattice.links, Link(lattice.line, -1, start, None, None, None, None)]
    texts = [_word((lattice.nodes[k.target] if k.word is None else k.word) or "") for k in links]
    numbers = {"": EPSILON}
    arcs = [
        (
            states.get(k.source, len(states)),
            states[k.target],
            numbers.setdefault(text, len(numbers)),
        )
        for k, text in zip(links, texts, strict=True)
    ]
    graph = WordGraph(len(states), states[end], *np.array(arcs, np.int64).T.copy())
    scores = np.array(list(_scores(lattice, links, texts, options.acoustic_scale)))
    try:
        paths = LatticeSearch(graph).best(-scores[:, 0], options.n or LATTICE_N)
    except RescoreError as error:
        raise RescoreError(error.cause, lattice.path, lattice.line) from error
    if not len(paths):
        return []
    words = list(numbers)
    strings = (" ".join(words[label] for label in labels) for labels in paths.labels(graph))
    return [
        checker.hypothesis(text, {"acoustic": acoustic, "graph": language}, lattice.line)
        for text, (_, acoustic, language) in zip(strings, paths.sums(scores).tolist(), strict=True)
    ]


def _outer_node(lattice: SlfLattice, name: str, candidates: set[int]) -> int:
    stated = lattice.count(name)
    if stated is None and len(candidates) == 1:
        return candidates.pop()
    if stated is None:
        found = (
            f"{len(candidates)} nodes could be" if candidates else "a cycle leaves no node to be"
        )
        cause = f"{found} the {name}; name it in the header with `{name}=`"
        raise RescoreError(cause, lattice.path, lattice.line)
    if stated not in lattice.nodes:
        raise RescoreError(f"there is no node {stated}", lattice.path, lattice.header[name][0])
    return stated


def _word(text: str) -> str:
    return "" if text.lower() in _NOT_WORDS else _PRONUNCIATION_NUMBER.sub("", text)


def _scores(
    lattice: SlfLattice, links: list[Link], words: list[str], acoustic_scale: float
) -> Iterator[tuple[float, float, float]]:
    """Each link's total by the header's weights, and its acoustic and graph scores, in nats."""
    base = lattice.number("base", math.e)
    if base != 0 and base <= 1:
        raise RescoreError("base must be 0 or above 1", lattice.path, lattice.header["base"][0])
    if "lmscale" in lattice.header:
        acoustic_scale = lattice.number("acscale", 1.0)
    lm_scale = lattice.number("lmscale", 1.0)
    pronunciation_scale = lattice.number("prscale", 1.0) / (lm_scale or 1.0)
    penalty = lattice.number("wdpenalty", 0.0) * math.log(base or math.e)
    for link, word in zip(links, words, strict=True):
        acoustic, graph = _natural_log(link.acoustic, base), _natural_log(link.lm, base)
        graph += _weighted(_natural_log(link.pronunciation, base), pronunciation_scale)
        total = _weighted(acoustic, acoustic_scale) + (penalty if word else 0.0)
        total += _weighted(graph, lm_scale)
        if not (abs(total) < 1e300 or total == -math.inf):  # a path's sum must not overflow either
            raise RescoreError("the link's weighted score is out of range", lattice.path, link.line)
        yield total, acoustic, graph


def _natural_log(score: float | None, base: float) -> float:
    """`base=0` says that the scores are probabilities. A score that is absent counts nothing."""
    if score is None:
        return 0.0
    if base:
        return score * math.log(base)
    return math.log(score) if score > 0 else math.nan if score else -math.inf


def _weighted(score: float, weight: float) -> float:
    return score * weight if weight else 0.0
