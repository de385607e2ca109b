"""The N best distinct strings of HTK lattices: a file, or a folder of them."""

from __future__ import annotations

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io import limits
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import files_of, id_from_name
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.lists.base import ListChecker, Sample, Word
from rescore.formats.lists.options import LATTICE_N, ListOptions

logger = logging.getLogger(__name__)

ENDINGS = (".slf", ".lat", ".htk")
_NOT_WORDS = (
    "",
    "!null",
    "!enter",
    "!exit",
    "!sent_start",
    "!sent_end",
    "<s>",
    "</s>",
    "<sil>",
    "-pau-",
)
_PRONUNCIATION_NUMBER = re.compile(r"(?<=.)\([0-9]+\)$")
_AUDIO_ENDINGS = (".plp", ".mfc", ".mfcc", ".fbk", ".fea", ".wav", ".sph", ".flac", ".rec")
_FIELD = re.compile(r'([^\s="]+)=("(?:[^"\\]|\\.)*"(?!\S)|(?:[^\s\\]|\\.?)*)|(#.*)|\S+')
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_SIGNATURE = re.compile(
    r"\s*(V(ERSION)?=\d|UTTERANCE=|((N|NODES|L|LINKS)=\d+(\s+|$)){2}|J=\d+\s+[SEW]\w*=)",
    re.IGNORECASE,
)
_SHORT_NAMES = {
    "UTTERANCE": "U",
    "NODES": "N",
    "LINKS": "L",
    "START": "S",
    "END": "E",
    "WORD": "W",
    "acoustic": "a",
    "language": "l",
    "ngram": "n",
    "time": "t",
}
# The scores that make up `graph`, each with the header's field for its weight, and the default.
_GRAPH_SCORES = {
    "l": ("lmscale", 1.0),
    "n": ("ngscale", 1.0),
    "r": ("prscale", 1.0),
    "ds": ("duscale", 0.0),
} | {f"x{number}": (f"x{number}scale", 0.0) for number in range(1, 10)}
_NUMBERS = frozenset({"a", "p", "t", *_GRAPH_SCORES})
# PocketSphinx rounds small posteriors to 0, and such a link may still be the only way on.
_LEAST_POSTERIOR = 1e-30


class Node(NamedTuple):
    """`numbers` has the fields that hold a score or a time, as written."""

    word: str | None = None
    numbers: Mapping[str, float] = {}


class Link(NamedTuple):
    """`word` is None when words are on the nodes."""

    line: int
    source: int
    target: int
    word: str | None
    numbers: Mapping[str, float]


@dataclass
class SlfLattice:
    """`header` has each field's line and value."""

    path: Source
    line: int
    header: dict[str, tuple[int, str]] = field(default_factory=dict)
    nodes: dict[int, Node] = field(default_factory=dict)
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
    """`graph` holds all scores but the acoustic, on the language model's scale, as in Kaldi."""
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
    lattice.nodes[node] = Node(fields.get("W"), _numbers(fields, lattice.path, line))


def _link(fields: dict[str, str], path: Source, line: int) -> Link:
    source, target = (_whole_number(fields.get(name, ""), name, path, line) for name in "SE")
    return Link(line, source, target, fields.get("W"), _numbers(fields, path, line))


def _numbers(fields: dict[str, str], path: Source, line: int) -> dict[str, float]:
    return {k: parse_score(v, path, line, f"{k}=") for k, v in fields.items() if k in _NUMBERS}


def _checked(lattice: SlfLattice) -> SlfLattice:
    is_short = len(lattice.nodes) < (lattice.count("N") or 0)
    if is_short and all(node.word is None for node in lattice.nodes.values()):
        # A node with nothing to say needs no line.
        ends = (node for link in lattice.links for node in (link.source, link.target))
        lattice.nodes = dict.fromkeys(ends, Node()) | lattice.nodes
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
    links = [
        _with_its_node(k, lattice)
        for k in (*lattice.links, Link(lattice.line, -1, start, None, {}))
    ]
    texts = [_word(link.word or "") for link in links]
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
    columns = ["acoustic", "graph"]
    scores = np.array(list(_scores(lattice, links, texts, options.acoustic_scale)))
    ranking = scores[:, 0]
    if not any(link.numbers.keys() & {"l", "n"} for link in links):
        by_posterior = any("p" in link.numbers for link in lattice.links)
        basis = "the links' posteriors, `p=`" if by_posterior else "the acoustic scores alone"
        checker.warn(f"the language model's scores are absent, so paths are ranked by {basis}")
        if by_posterior:
            ranking = np.array([*_log_choices(lattice.links), 0.0])
            scores = np.column_stack([scores, ranking])
            columns.append("posterior")
    try:
        paths = LatticeSearch(graph).best(-ranking, options.n or LATTICE_N)
    except RescoreError as error:
        raise RescoreError(error.cause, lattice.path, lattice.line) from error
    hyps = []
    for (low, high), sums in zip(
        pairwise(paths.offsets.tolist()),
        paths.sums(scores).tolist() if len(paths) else [],
        strict=True,
    ):
        steps = [(links[arc].target, texts[arc]) for arc in paths.arcs[low:high].tolist()]
        words = _timed_words(lattice, steps)
        text = " ".join(word.text for word in words)
        named = dict(zip(columns, sums[1:], strict=True))
        hyps.append(checker.hypothesis(text, named, lattice.line, words))
    return hyps


def _with_its_node(link: Link, lattice: SlfLattice) -> Link:
    """The word and its scores may stand on the node that the link enters."""
    node = lattice.nodes[link.target]
    word = node.word if link.word is None else link.word
    return Link(link.line, link.source, link.target, word, {**node.numbers, **link.numbers})


def _timed_words(lattice: SlfLattice, steps: list[tuple[int, str]]) -> list[Word]:
    """From a path's nodes, each with the word that leads into it."""
    scale = lattice.number("tscale", 1.0)
    nodes = [lattice.nodes[node] for node, _ in steps]
    times = [node.numbers["t"] * scale for node in nodes if "t" in node.numbers]
    if len(times) < len(nodes) or times != sorted(times) or not math.isfinite(sum(times)):
        return [Word(text) for _, text in steps if text]
    # HTK's nodes mark the ends of words. Sphinx's mark starts, so its first node has a word.
    marks_starts = (nodes[0].word or "!NULL") != "!NULL" and any(node.word for node in nodes[1:])
    spans = pairwise([*times, times[-1]] if marks_starts and not times[0] else [0.0, *times])
    return [Word(text, *span) for (_, text), span in zip(steps, spans, strict=True) if text]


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
    if lattice.header.keys() & {"acscale", "lmscale", "ngscale"}:
        acoustic_scale = lattice.number("acscale", 1.0)
    weights = {name: lattice.number(*weight) for name, weight in _GRAPH_SCORES.items()}
    unit = weights["l"] or 1.0
    penalty = _natural_log(lattice.number("wdpenalty", 0.0) or None, base)
    for link, word in zip(links, words, strict=True):
        acoustic = _natural_log(link.numbers.get("a"), base)
        lm = _natural_log(link.numbers.get("l"), base)
        others = sum(
            _weighted(_natural_log(score, base), weights[name])
            for name, score in link.numbers.items()
            if name in weights and name != "l"
        )
        total = _weighted(acoustic, acoustic_scale) + _weighted(lm, weights["l"]) + others
        total += penalty if word else 0.0
        if not (abs(total) < 1e300 or total == -math.inf):  # a path's sum must not overflow either
            raise RescoreError("the link's weighted score is out of range", lattice.path, link.line)
        yield total, acoustic, lm + others / unit


def _log_choices(links: list[Link]) -> list[float]:
    """The log probability of each link among those that leave its node.

    These add up to a path's posterior. The links' own would count shared stretches many times.
    """
    posteriors = [min(max(link.numbers.get("p", 1.0), _LEAST_POSTERIOR), 1.0) for link in links]
    leaving: defaultdict[int, float] = defaultdict(float)
    for link, posterior in zip(links, posteriors, strict=True):
        leaving[link.source] += posterior
    return [math.log(p / leaving[k.source]) for k, p in zip(links, posteriors, strict=True)]


def _natural_log(score: float | None, base: float) -> float:
    """`base=0` says that the scores are probabilities. A score that is absent counts nothing."""
    if score is None:
        return 0.0
    if base:
        return score * math.log(base)
    return math.log(score) if score > 0 else math.nan if score else -math.inf


def _weighted(score: float, weight: float) -> float:
    return score * weight if weight else 0.0
