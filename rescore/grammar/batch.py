"""Runs the kernels over many sentences: sorted to share prefixes, and on several threads."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from rescore.grammar.grammar import Grammar
from rescore.grammar.search import CANDIDATE, EDGE, GOAL, RESULT, STEP, search
from rescore.grammar.tables import MAX_WORDS, Chart, Tables, index_grammar, new_chart
from rescore.nbest import Words

# A node is a category's number and the span of its words. Children come before their parent.
Node = tuple[int, int, int]
DERIVATIONS_PER_CALL = 4096
SENTENCES_PER_CALL = 128
STEPS_PER_WORD = 8
MAX_THREADS = 4
TIE_DIGITS = 9


class Found(NamedTuple):
    """`total` is minus infinity without a parse, and NaN if the sentence is too long."""

    total: float
    derivations: list[tuple[float, list[Node]]]


class Searcher:
    """Safe to use from several threads, since each call borrows a chart."""

    def __init__(self, grammar: Grammar) -> None:
        self.vocabulary = grammar.vocabulary
        self.tables = index_grammar(grammar)
        self._charts: list[Chart] = []
        states = self.tables.states
        widest = np.bincount(states["parent"][states["child"] >= 0], minlength=1).max()
        self._most_edges = int(widest + 1) * (MAX_WORDS + 1)

    def run(
        self,
        sentences: Sequence[Words],
        k: int,
        beam: float = np.inf,
        summing: bool = False,
        tables: Tables | None = None,
    ) -> Iterator[tuple[Words, Found]]:
        """Each distinct sentence with its k best derivations, in no particular order."""
        distinct = sorted(set(sentences))
        yield from ((words, Found(np.nan, [])) for words in distinct if len(words) > MAX_WORDS)
        distinct = [words for words in distinct if len(words) <= MAX_WORDS]
        size = max(1, min(SENTENCES_PER_CALL, DERIVATIONS_PER_CALL // max(k, 1)))
        parts = [distinct[first : first + size] for first in range(0, len(distinct), size)]

        def work(part: list[Words]) -> list[Found]:
            return self._search(tables or self.tables, part, k, beam, summing)

        if len(parts) < 2 or _threads() < 2:
            for part in parts:
                yield from zip(part, work(part), strict=True)
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(_threads()) as pool:
            try:
                for part, found in zip(parts, pool.map(work, parts), strict=True):
                    yield from zip(part, found, strict=True)
            finally:
                pool.shutdown(cancel_futures=True)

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
    ) -> list[Found]:
        found: list[Found] = []
        room = STEPS_PER_WORD * k * sum(map(len, sentences))
        with self.chart() as chart:
            while len(found) < len(sentences):
                rest = sentences[len(found) :]
                found += self.fill(tables, chart, rest, k, beam, summing, room)
                room *= 2
        return found

    def fill(
        self,
        tables: Tables,
        chart: Chart,
        sentences: list[Words],
        k: int,
        beam: float,
        summing: bool,
        room: int,
    ) -> list[Found]:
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
        found = [Found(total, []) for total in totals[:done].tolist()]
        if count:
            _add_derivations(found, steps[: results[count - 1]["stop"]], results[:count])
        return found


def _add_derivations(found: list[Found], steps: np.ndarray, results: np.ndarray) -> None:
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


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)
