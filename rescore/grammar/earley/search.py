"""Reads the k best derivations out of a filled chart.

The chart's scores say exactly how well each part can be finished. So a derivation is built from
the top by always taking the best edge, and each edge passed over makes a candidate: the same
choices up to there, then that edge, then the best again. The best candidate is the next derivation.
"""

from __future__ import annotations

import numpy as np

from rescore.core.compiled import ZERO, kernel, subroutine, wide
from rescore.grammar.earley.chart import (
    FULL,
    NEVER,
    advance,
    estimate_best,
    follow,
    look_ahead,
    predict,
)
from rescore.grammar.earley.tables import PHRASE, Chart, Tables

# An edge splits an entry at `middle` into an item and a phrase; -1 stands for a part that needs
# no explaining. `logp` is the edge's own weight, and `score` includes the parts.
EDGE = np.dtype(
    [("item", "i4"), ("phrase", "i4"), ("middle", "i4"), ("logp", "f8"), ("score", "f8")],
    align=True,
)
# One choice of a derivation; `category` is -1 unless it explains a phrase.
STEP = np.dtype([("category", "i4"), ("start", "i4"), ("stop", "i4"), ("edge", EDGE)], align=True)
# Repeats the steps `first:fork`, then takes `edge`.
CANDIDATE = np.dtype([("score", "f8"), ("first", "i8"), ("fork", "i8"), ("edge", EDGE)], align=True)
RESULT = np.dtype([("sentence", "i8"), ("stop", "i8"), ("logprob", "f8")])
GOAL = np.dtype([("entry", "i4"), ("start", "i4"), ("stop", "i4")])


@subroutine
def find_phrase(entries: np.ndarray, cells: np.ndarray, category: int, i: int, j: int) -> int:
    for n in range(cells[j, i].phrases, cells[j, i].stop):
        if entries[n].category == category:
            return n
    return -1


@subroutine
def list_edges(
    tables: Tables, chart: Chart, tokens: np.ndarray, goal: int, i: int, j: int, edges: np.ndarray
) -> int:
    """Write every way to make an entry over words i to j, and return how many there are."""
    states, entries, cells = tables.states, chart.entries, chart.cells
    state, parent = entries[goal].state, entries[goal].category
    count = 0
    # A phrase is an item and its end mark; an item is a shorter one and a word or a phrase.
    first, last, child = j, j, -1
    if state != PHRASE:
        child = states[state].child
        first, last = (i if child >= 0 else j - 1), j - 1
    for middle in range(first, last + 1):
        phrase, symbol, inside, unseen = -1, child, 0.0, NEVER
        if child >= 0:
            phrase = find_phrase(entries, cells, child, wide(middle), j)
            if phrase < 0:
                continue
            inside = entries[phrase].score
        elif state != PHRASE:
            symbol = len(tables.allowed) + tokens[middle]
            unseen = tables.unseen[parent, tables.token_shapes[tokens[middle]]]
        for n in range(cells[middle, i].items, cells[middle, i].phrases):
            if entries[n].category != parent:
                continue
            target, logp = wide(state), states[entries[n].state].end
            if state != PHRASE:
                target, logp = follow(states, tables.arcs, entries[n].state, symbol, unseen)
            if target == state and logp > NEVER:
                edge = edges[count]
                edge.item, edge.phrase, edge.middle = (n if middle > i else -1), phrase, middle
                edge.logp, edge.score = logp, entries[n].score + logp + inside
                count += 1
    return count


@subroutine
def derive(
    tables: Tables,
    chart: Chart,
    tokens: np.ndarray,
    top: int,
    ranked: np.ndarray,
    rank: int,
    edges: np.ndarray,
    goals: np.ndarray,
    steps: np.ndarray,
    used: int,
) -> int:
    """Write the steps of `ranked[rank]`, and rank its forks. Returns the steps used, or FULL."""
    chosen, first = ranked[rank], used
    goals[0].entry, goals[0].start, goals[0].stop = top, 0, len(tokens)
    waiting = 1
    while waiting:
        if used == len(steps):
            return FULL
        waiting -= 1
        goal, i, j = goals[waiting].entry, goals[waiting].start, goals[waiting].stop
        step, repeated = steps[used], chosen.first + used - first
        if repeated < chosen.fork:
            steps[used] = steps[repeated]
        elif repeated == chosen.fork:
            step.edge = chosen.edge
        else:
            count = list_edges(tables, chart, tokens, goal, wide(i), wide(j), edges)
            best = 0
            for e in range(count):
                if edges[e].score > edges[best].score:
                    best = e
            step.edge = edges[best]
            for e in range(count if rank + 1 < len(ranked) else 0):
                score, place = chosen.score + (edges[e].score - edges[best].score), len(ranked) - 1
                if e == best or score <= ranked[place].score:
                    continue
                while place > rank + 1 and score > ranked[place - 1].score:
                    ranked[place] = ranked[place - 1]
                    place -= 1
                fork = ranked[place]
                fork.score, fork.first, fork.fork, fork.edge = score, first, used, edges[e]
        step.category = chart.entries[goal].category if chart.entries[goal].state == PHRASE else -1
        step.start, step.stop = i, j
        used += 1
        edge = step.edge
        if edge.item >= 0:
            below = goals[waiting]
            below.entry, below.start, below.stop = edge.item, i, edge.middle
            waiting += 1
        if edge.phrase >= 0:
            below = goals[waiting]
            below.entry, below.start, below.stop = edge.phrase, edge.middle, j
            waiting += 1
    return used


@kernel
def search(
    tables: Tables,
    chart: Chart,
    tokens: np.ndarray,
    bounds: np.ndarray,
    beam: float,
    summing: bool,
    ranked: np.ndarray,
    edges: np.ndarray,
    goals: np.ndarray,
    steps: np.ndarray,
    results: np.ndarray,
    totals: np.ndarray,
) -> tuple[int, int]:
    """Parse sentences `tokens[bounds[s]:bounds[s + 1]]`, each from where it leaves the last.

    Writes each one's score to `totals` (NaN if the chart is too small), and `len(ranked)`
    derivations to `steps` and `results`. Stops early if the steps run out. Returns the numbers of
    sentences done and of results.
    """
    filled = used = found = ZERO
    chart.recent_tokens[:] = -1  # the last call may have allowed other categories
    for sentence in range(len(totals)):
        words = tokens[bounds[sentence] : bounds[sentence + 1]]
        j = ZERO
        while j < min(filled, len(words)) and words[j] == tokens[bounds[sentence - 1] + j]:
            j += 1
        totals[sentence] = NEVER
        while j < len(words) and chart.best[j] > NEVER:
            look_ahead(tables, chart, words[j])
            floor = estimate_best(tables, chart, j, words[j]) - beam if beam < np.inf else NEVER
            size = predict(tables, chart, j, floor, summing)
            if size == FULL or advance(tables, chart, j, words[j], size, floor, summing) == FULL:
                totals[sentence] = np.nan
                break
            j += 1
        filled = j
        top = -1
        if 0 < j == len(words):
            top = find_phrase(chart.entries, chart.cells, tables.root, ZERO, j)
        if top < 0:
            continue
        totals[sentence] = chart.entries[top].score
        for rank in range(len(ranked)):
            ranked[rank].score = NEVER if rank else totals[sentence]
            ranked[rank].first, ranked[rank].fork = 0, -1
        found_before = found
        for rank in range(len(ranked)):
            if ranked[rank].score == NEVER:
                break
            first = used
            used = derive(tables, chart, words, top, ranked, rank, edges, goals, steps, used)
            if used == FULL:
                return sentence, found_before
            result = results[found]
            result.sentence, result.stop, result.logprob = sentence, used, 0.0
            for n in range(first, used):
                result.logprob += steps[n].edge.logp
            found += 1
    return len(totals), found
