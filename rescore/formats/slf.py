"""The N best distinct strings of HTK lattices: a file, or a folder of them."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator

import numpy as np

from rescore.errors import RescoreError
from rescore.formats.files import Source
from rescore.formats.folders import files_of, id_from_name
from rescore.formats.lattice_search import EPSILON, LatticeSearch, WordGraph
from rescore.formats.list_checks import ListChecker
from rescore.formats.list_options import LATTICE_N, ListOptions
from rescore.formats.slf_lattice import ENDINGS, SlfLattice, read_slf
from rescore.nbest import Hypothesis, NBestList
from rescore.table import Bools, Floats

logger = logging.getLogger(__name__)

_NOT_WORDS = ("", "!null", "!enter", "!exit", "!sent_start", "!sent_end", "<s>", "</s>", "<sil>")
_PRONUNCIATION_NUMBER = re.compile(r"(?<=.)\([0-9]+\)$")
_AUDIO_ENDINGS = (".plp", ".mfc", ".mfcc", ".fbk", ".fea", ".wav", ".sph", ".flac", ".rec")


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """`graph` is the language model's score plus the pronunciation's, as in Kaldi."""
    checker = ListChecker(source)
    for path in files_of(source, ENDINGS):
        checker.path = path
        for lattice in read_slf(path, options.encoding):
            name = lattice.header.get("U", (0, ""))[1].replace("\\", "/") or path
            id = id_from_name(name, (*ENDINGS, *_AUDIO_ENDINGS))
            hyps = _hypotheses(lattice, options, checker) if lattice.links else []
            if not hyps:
                logger.warning("%s: the lattice of %r has no path, so no hypothesis", path, id)
            yield checker.nbest(id, hyps, lattice.line)


def _hypotheses(
    lattice: SlfLattice, options: ListOptions, checker: ListChecker
) -> list[Hypothesis]:
    graph, words = _word_graph(lattice)
    scores = _scores(lattice)
    costs = -_totals(lattice, scores, graph.labels != EPSILON, options.acoustic_scale)
    try:
        paths = LatticeSearch(graph).best(costs, options.n or LATTICE_N)
    except RescoreError as error:
        raise RescoreError(error.cause, lattice.path, lattice.line) from error
    if not len(paths):
        return []
    return [
        checker.hypothesis(
            " ".join(words[label] for label in labels),
            {"acoustic": acoustic, "graph": language},
            lattice.line,
        )
        for labels, (acoustic, language) in zip(
            paths.labels(graph), paths.sums(scores).tolist(), strict=True
        )
    ]


def _word_graph(lattice: SlfLattice) -> tuple[WordGraph, list[str]]:
    """The links, then one more arc, into the start node, to carry that node's word."""
    links, states = lattice.links, {node: state for state, node in enumerate(lattice.nodes)}
    sources, targets = [link.source for link in links], [link.target for link in links]
    start = _outer_node(lattice, "start", set(sources) - set(targets))
    end = _outer_node(lattice, "end", set(targets) - set(sources))
    written = [lattice.nodes[link.target] if link.word is None else link.word for link in links]
    numbers = {"": EPSILON}
    labels = [
        numbers.setdefault(_word(text or ""), len(numbers))
        for text in (*written, lattice.nodes[start])
    ]
    graph = WordGraph(
        len(states),
        states[end],
        np.array([*map(states.__getitem__, sources), len(states)], np.int64),
        np.array([*map(states.__getitem__, targets), states[start]], np.int64),
        np.array(labels, np.int64),
    )
    return graph, list(numbers)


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


def _scores(lattice: SlfLattice) -> Floats:
    """The acoustic and the graph score of each arc, as natural logs."""
    written = [(link.acoustic, link.lm, link.pronunciation) for link in lattice.links]
    acoustic, lm, pronunciation = _natural_logs(lattice, [*written, (None, None, None)]).T
    lm_scale = lattice.number("lmscale", 1.0) or 1.0
    with np.errstate(all="ignore"):
        graph = lm + _weighted(pronunciation, lattice.number("prscale", 1.0) / lm_scale)
    return np.column_stack([acoustic, graph])


def _natural_logs(lattice: SlfLattice, written: list[tuple[float | None, ...]]) -> Floats:
    """`base=0` says that the scores are probabilities. A score that is absent counts nothing."""
    values = np.array(written, np.float64)
    absent = np.isnan(values)
    base = lattice.number("base", math.e)
    if base != 0 and base <= 1:
        raise RescoreError("base must be 0 or above 1", lattice.path, lattice.header["base"][0])
    with np.errstate(all="ignore"):
        return np.where(absent, 0.0, values * math.log(base) if base else np.log(values))


def _totals(lattice: SlfLattice, scores: Floats, is_word: Bools, acoustic_scale: float) -> Floats:
    """By the recogniser's own weights, where the header has them."""
    if "lmscale" in lattice.header:
        acoustic_scale = lattice.number("acscale", 1.0)
    penalty = lattice.number("wdpenalty", 0.0) * math.log(lattice.number("base", math.e) or math.e)
    with np.errstate(all="ignore"):
        totals = _weighted(scores[:, 0], acoustic_scale) + penalty * is_word
        totals += _weighted(scores[:, 1], lattice.number("lmscale", 1.0))
    # Sums along a path must not overflow either.
    out_of_range = ~((np.abs(totals) < 1e300) | (totals == -np.inf))
    if out_of_range.any():
        link = lattice.links[min(int(out_of_range.argmax()), len(lattice.links) - 1)]
        raise RescoreError("the link's weighted score is out of range", lattice.path, link.line)
    return totals


def _weighted(scores: Floats, weight: float) -> Floats:
    return scores * weight if weight else np.zeros_like(scores)
