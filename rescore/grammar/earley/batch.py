"""Runs the kernels over many sentences: sorted to share prefixes, and on several threads."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from rescore.core.cores import usable_cores
from rescore.core.nbest import Words
from rescore.grammar.earley.search import CANDIDATE, EDGE, GOAL, RESULT, STEP, search
from rescore.grammar.earley.tables import MAX_WORDS, Chart, Tables, index_grammar, new_chart
from rescore.grammar.grammar import Grammar

# A node is a category's number and the span of its words. Children come before their parent.
Node = tuple[int, int, int]
DERIVATIONS_PER_CALL = 4096
# For one call, in squared words times children in the grammar. Less is not worth a thread.
LEAST_WORK, MOST_WORK = 1_000_000, 10_000_000
STEPS_PER_WORD = 8
MAX_THREADS = 4
TIE_DIGITS = 9


class SearchResult(NamedTuple):
    """A sentence's parses. `total` is minus infinity with none, and NaN if it is too long."""

    total: float
    derivations: list[tuple[float, list[Node]]]


class Output(NamedTuple):
    """The arrays that the kernel wrote."""

    totals: np.ndarray
    steps: np.ndarray
    results: np.ndarray


class Searcher:
    """Searches with one grammar. Threads may share it, since each call borrows a chart."""

    def __init__(self, grammar: Grammar) -> None:
        self.vocabulary = grammar.vocabulary
        self.tables = index_grammar(grammar)
        self._charts: list[Chart] = []
        states = self.tables.states
        self._places = int(np.count_nonzero(states["child"] >= 0))
        widest = np.bincount(states["parent"][states["child"] >= 0], minlength=1).max()
        self._most_edges = int(widest + 1) * (MAX_WORDS + 1)

    def run(
        self,
        sentences: Sequence[Words],
        k: int,
        beam: float = np.inf,
        summing: bool = False,
        tables: Tables | None = None,
    ) -> Iterator[tuple[Words, SearchResult]]:
        """Each distinct sentence with its k best derivations, in no particular order."""
        distinct = sorted(set(sentences))
        yield from (
            (words, SearchResult(np.nan, [])) for words in distinct if len(words) > MAX_WORDS
        )
        distinct = [words for words in distinct if len(words) <= MAX_WORDS]
        parts = self._parts(distinct, k)

        def work(part: list[Words]) -> list[Output]:
            return self._search(tables or self.tables, part, k, beam, summing)

        for part, outputs in zip(parts, _in_threads(work, parts), strict=True):
            yield from zip(part, chain(*map(_unpack, outputs)), strict=True)

    def _parts(self, sentences: list[Words], k: int) -> list[list[Words]]:
        """Runs of sentences, each short enough to share the work fairly among threads."""
        works = [len(words) ** 2 * self._places for words in sentences]
        most_work = min(max(sum(works) // MAX_THREADS, LEAST_WORK), MOST_WORK)
        most_sentences = max(1, DERIVATIONS_PER_CALL // max(k, 1))
        parts: list[list[Words]] = []
        in_part = 0
        for words, work in zip(sentences, works, strict=True):
            if not parts or len(parts[-1]) == most_sentences or in_part > most_work:
                parts.append([])
                in_part = 0
            parts[-1].append(words)
            in_part += work
        return parts

    @contextmanager
    def chart(self) -> Iterator[Chart]:
        try:
            chart = self._charts.pop()
        except IndexError:
            chart = new_chart(self.tables)
        yield chart
        self._charts.append(chart)

    def _search(
        self, tables: Tables, sentences: list[Words], k: int, beam: float, summing: bool
    ) -> list[Output]:
        outputs: list[Output] = []
        room = STEPS_PER_WORD * k * sum(map(len, sentences))
        with self.chart() as chart:
            while sentences:
                outputs.append(self.fill(tables, chart, sentences, k, beam, summing, room))
                sentences = sentences[len(outputs[-1].totals) :]
                room *= 2
        return outputs

    def fill(
        self,
        tables: Tables,
        chart: Chart,
        sentences: list[Words],
        k: int,
        beam: float,
        summing: bool,
        room: int,
    ) -> Output:
        """Parse as many sentences as have room for their steps; the chart keeps the last."""
        tokens = np.array(self.vocabulary.tokens(list(chain(*sentences))), np.int64)
        bounds = np.array([0, *accumulate(map(len, sentences))], np.int64)
        scratch = (
            np.empty(k, CANDIDATE),
            np.empty(self._most_edges, EDGE),
            np.empty(MAX_WORDS + 1, GOAL),
        )
        steps, results = np.empty(room, STEP), np.empty(k * len(sentences), RESULT)
        totals = np.empty(len(sentences))
        done, count = search(
            tables, chart, tokens, bounds, float(beam), summing, *scratch, steps, results, totals
        )
        return Output(totals[:done], steps, results[:count])


def _in_threads(
    work: Callable[[list[Words]], list[Output]], parts: list[list[Words]]
) -> Iterator[list[Output]]:
    """The caller builds trees from one part while the kernels, free of the GIL, do the next."""
    if len(parts) < 2 or _threads() < 2:
        yield from map(work, parts)
        return
    pool = ThreadPoolExecutor(_threads())
    try:
        yield from pool.map(work, parts)
    finally:
        pool.shutdown(cancel_futures=True)


def _unpack(output: Output) -> list[SearchResult]:
    totals, steps, results = output
    found = [SearchResult(total, []) for total in totals.tolist()]
    if not len(results):
        return found
    steps = steps[: results[-1]["stop"]]
    # Steps go from the top and from the right, so in reverse they have children first.
    kept = np.flatnonzero(steps["category"] >= 0)
    nodes = list(
        zip(*(steps[f][kept].tolist() for f in ("category", "start", "stop")), strict=True)
    )
    stops = np.searchsorted(kept, results["stop"]).tolist()
    first = 0
    for (sentence, _, logprob), stop in zip(results.tolist(), stops, strict=True):
        found[sentence].derivations.append((logprob, nodes[first:stop][::-1]))
        first = stop
    for _, derivations in found:
        if len(derivations) > 1:  # under a beam they may be found slightly out of order
            derivations.sort(key=lambda derivation: -round(derivation[0], TIE_DIGITS))
    return found


def _threads() -> int:
    return min(usable_cores(), MAX_THREADS)
