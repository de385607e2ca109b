"""Fills the chart from left to right, in the manner of Earley and Stolcke.

All that is stored before a word depends on the earlier words alone, so sentences share prefixes.
An entry is dropped if its score, with that of all that leads up to it, is not above `floor`.
With `summing`, scores total over derivations; otherwise they are those of the best one.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rescore.core.compiled import FALSE, ZERO, subroutine, unsigned, wide
from rescore.grammar.earley.tables import PHRASE, Chart, Links, Tables
from rescore.grammar.grammar import FIXED_STATES, OTHER, START, UNIGRAM

NEVER = -np.inf
# A term this far below a sum no longer changes it, which ends the trips round a cycle.
NEGLIGIBLE = -37.0


@subroutine
def span(first: int, stop: int) -> range:
    """A range of unsigned indices."""
    return range(unsigned(first), unsigned(stop))


@subroutine
def add(
    scores: np.ndarray, listed: np.ndarray, count: int, index: int, score: float, summing: bool
) -> int:
    """Merge a score into `scores[index]`. `listed[:count]` says which are set; returns the count.

    Whether a score is new is hard to predict, so the count moves without a branch.
    """
    old = scores[unsigned(index)]
    high = score if score > old else old
    if summing and high > NEVER:
        high += math.log1p(math.exp(-abs(score - old)))
    scores[unsigned(index)] = high
    listed[unsigned(count)] = index
    return count + ((old == NEVER) & (score > NEVER))


@subroutine
def spread(
    chart: Chart,
    scores: np.ndarray,
    count: int,
    links: Links,
    gate: np.ndarray,
    floor: float,
    summing: bool,
) -> int:
    """Pass the scores of the first `count` categories reached along the links until none changes.

    A category takes a score only if its `gate` lifts it over the floor. Returns the new count.
    """
    first, rows = links
    reached, pending, sources, next_sources = chart.reached, chart.pending, chart.queue, chart.spare
    slack = NEGLIGIBLE if summing else 0.0
    for n in span(0, count):
        sources[n] = reached[n]
        pending[reached[n]] = scores[reached[n]]
    waiting = count
    while waiting:
        changed = ZERO
        for s in span(0, waiting):
            source = sources[s]
            gain, pending[source] = pending[source], NEVER
            for n in span(first[source], first[source + 1]):
                to, score = rows[n].to, gain + rows[n].logp
                if (score + gate[to] > floor) & (score > scores[to] + slack):
                    count = add(scores, reached, count, to, score, summing)
                    changed = add(pending, next_sources, changed, to, score, summing)
        sources, next_sources, waiting = next_sources, sources, changed
    return count


@subroutine
def follow(
    states: np.ndarray, arcs: np.ndarray, state: int, symbol: int, unseen: float
) -> tuple[int, float]:
    """The state after a symbol, and the log probability; `unseen` is the last resort."""
    parent, cost = states[state].parent, 0.0
    for source in (wide(state), FIXED_STATES * parent + UNIGRAM):
        low, high = wide(states[source].first_arc), wide(states[source].last_arc)
        stop = high
        while low < high:
            middle = (low + high) >> 1
            if arcs[middle].symbol < symbol:
                low = middle + 1
            else:
                high = middle
        if low < stop and arcs[low].symbol == symbol:
            return arcs[low].target, cost + arcs[low].logp
        cost = states[state].backoff
        if cost == NEVER:
            break
    return FIXED_STATES * parent + OTHER, cost + unseen


@subroutine
def take_word(tables: Tables, chart: Chart, state: int, token: int) -> Any:
    """The state's arc for a token. Many items share a state, so the last answer is kept."""
    arc = chart.word_arcs[state]
    if arc.token != token:
        unseen = tables.unseen[tables.states[state].parent, tables.token_shapes[token]]
        symbol = len(tables.allowed) + token
        arc.token = token
        arc.target, arc.logp = follow(tables.states, tables.arcs, state, symbol, unseen)
    return arc


@subroutine
def look_ahead(tables: Tables, chart: Chart, token: int) -> None:
    """Set `viable` to the best score with which each category can begin with a token."""
    viable, allowed, summing = chart.viable, tables.allowed, FALSE
    shape, slot = tables.token_shapes[token], token % len(chart.recent_tokens)
    remembered = chart.recent_viable[slot]
    if chart.recent_tokens[slot] == token:
        for category in span(0, len(viable)):
            viable[category] = remembered[category]
        return
    viable[:] = NEVER
    count = ZERO
    first, rows = tables.word_parents
    for n in span(first[token], first[token + 1]):
        score = rows[n].logp + allowed[rows[n].to]
        count = add(viable, chart.reached, count, rows[n].to, score, summing)
    for parent in tables.open_parents:
        score = tables.states[FIXED_STATES * parent + START].backoff + tables.unseen[parent, shape]
        count = add(viable, chart.reached, count, parent, score + allowed[parent], summing)
    spread(chart, viable, count, tables.first_parents, allowed, NEVER, summing)
    chart.recent_tokens[slot] = token
    for category in span(0, len(viable)):
        remembered[category] = viable[category]


@subroutine
def estimate_best(tables: Tables, chart: Chart, j: int, token: int) -> float:
    """The best score of a prefix after word j, from the promising items alone."""
    states, arcs, entries, viable = tables.states, tables.arcs, chart.entries, chart.viable
    best = viable[tables.root] if j == 0 else NEVER
    for i in range(j):
        for n in span(chart.cells[j, i].items, chart.cells[j, i].phrases):
            state = entries[n].state
            score = entries[n].score + chart.predicted[i, entries[n].category]
            if score <= best:
                continue
            best = max(best, score + take_word(tables, chart, state, token).logp)
            for a in span(states[state].first_arc, states[state].first_word):
                best = max(best, score + arcs[a].logp + viable[arcs[a].symbol])
    return best


FULL = -1


@subroutine
def store(entry: np.void, state: int, category: int, score: float) -> None:
    entry["state"], entry["category"], entry["score"] = state, category, score


@subroutine
def predict(tables: Tables, chart: Chart, j: int, floor: float, summing: bool) -> int:
    """Store the items that wait at j and those that start there. Returns the entries used."""
    states, arcs = tables.states, tables.arcs
    entries, cells, predicted, viable = chart.entries, chart.cells, chart.predicted, chart.viable
    scores, touched, pending, queue = chart.state_scores, chart.touched, chart.pending, chart.queue
    reached, wanted = chart.reached, predicted[j]
    wanted[:] = NEVER
    used, found = chart.used[j], ZERO
    if j == 0:
        found = add(wanted, reached, found, tables.root, 0.0, summing)
    for i in range(j):
        cell, before = cells[j, i], predicted[i]
        count = backed_off = ZERO
        # After the items come their parents' unigram states, each with all that backs off to it.
        n = wide(cell.items)
        while n < cell.phrases or backed_off:
            if n < cell.phrases:
                state, parent, score = entries[n].state, entries[n].category, entries[n].score
                n += 1
                if score + before[parent] <= floor:
                    continue
                onward = score + states[state].backoff
                backed_off = add(pending, queue, backed_off, parent, onward, summing)
            else:
                backed_off -= 1
                parent = queue[backed_off]
                state, score = FIXED_STATES * parent + UNIGRAM, pending[parent]
                pending[parent] = NEVER
            least = floor - before[parent]
            if score <= least:
                continue
            for a in span(states[state].first_arc, states[state].first_word):
                onward = score + (arcs[a].own if summing else arcs[a].logp)
                onward = onward if onward + viable[unsigned(arcs[a].symbol)] > least else NEVER
                count = add(scores, touched, count, arcs[a].target, onward, summing)
        if used + count > len(entries):
            scores[:] = NEVER
            return FULL
        cell.waiting, cell.waiting_stop = used, used + count
        for t in span(0, count):
            state = touched[t]
            child, score, scores[state] = states[state].child, scores[state], NEVER
            store(entries[used + t], state, child, score)
            score += before[states[state].parent]
            found = add(wanted, reached, found, child, score, summing)
        used += count
    found = spread(chart, wanted, found, tables.first_children, viable, floor, summing)
    if used + found > len(entries):
        return FULL
    for n in range(found):
        store(entries[used + n], FIXED_STATES * reached[n] + START, reached[n], 0.0)
    cells[j, j].items = used
    cells[j, j].phrases = cells[j, j].stop = used + found
    return used + found


@subroutine
def advance(
    tables: Tables, chart: Chart, j: int, token: int, used: int, floor: float, summing: bool
) -> int:
    """Store the items and phrases that end with word j. Returns the entries used."""
    states, (first, rows) = tables.states, tables.first_parents
    entries, cells, splits = chart.entries, chart.cells, chart.splits
    scores, touched, reached = chart.state_scores, chart.touched, chart.reached
    best, split_count = NEVER, 0
    for i in range(j, -1, -1):
        before, inside = chart.predicted[i], chart.inside[i]
        count = found = ZERO
        # Items take the word.
        for n in span(cells[j, i].items, cells[j, i].phrases):
            least = floor - before[entries[n].category]
            if entries[n].score > least:
                arc = take_word(tables, chart, entries[n].state, token)
                score = entries[n].score + arc.logp
                if score > least:
                    count = add(scores, touched, count, arc.target, score, summing)
        # Waiting items take the shorter phrases that end here.
        for middle in splits[:split_count]:
            phrases = chart.inside[middle]
            for n in span(cells[middle, i].waiting, cells[middle, i].waiting_stop):
                score = entries[n].score + phrases[entries[n].category]
                count = add(scores, touched, count, entries[n].state, score, summing)
        # Items end, and the phrases become only children.
        for state in touched[:count]:
            parent, score = states[state].parent, scores[state] + states[state].end
            score = score if score + before[parent] > floor else NEVER
            found = add(inside, reached, found, parent, score, summing)
        if found:
            found = spread(chart, inside, found, tables.only_parents, before, floor, summing)
            splits[split_count] = i
            split_count += 1
        # The phrases become first children.
        for child in reached[:found]:
            for n in span(first[child], first[child + 1]):
                score = inside[child] + rows[n].logp
                score = score if score + before[rows[n].to] > floor else NEVER
                count = add(scores, touched, count, rows[n].target, score, summing)
        if used + count + found > len(entries):
            scores[:] = NEVER
            used = FULL
            break
        cell = cells[j + 1, i]
        cell.items = used
        for state in touched[:count]:
            parent, score, scores[state] = states[state].parent, scores[state], NEVER
            store(entries[unsigned(used)], state, parent, score)
            used += score + before[parent] > floor
            best = max(best, score + before[parent])
        cell.phrases = used
        for category in reached[:found]:
            store(entries[unsigned(used)], unsigned(PHRASE), category, inside[category])
            used += 1
        cell.stop = used
    for middle in splits[:split_count]:
        chart.inside[middle] = NEVER
    chart.best[j + 1], chart.used[j + 1] = best, used
    return used
