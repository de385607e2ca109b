"""Fills the chart from left to right, in the manner of Earley and Stolcke.

All that is stored before a word depends on the earlier words alone, so sentences share prefixes.
An entry is dropped if its score, with that of all that leads up to it, is not above `floor`.
"""

from __future__ import annotations

import numpy as np

from rescore.core.compiled import ZERO, subroutine, unsigned, wide
from rescore.grammar.earley.lookahead import take_word
from rescore.grammar.earley.sparse_scores import NEVER, add, span, spread
from rescore.grammar.earley.tables import PHRASE, Chart, Tables
from rescore.grammar.grammar import FIXED_STATES, START, UNIGRAM

FULL = -1


@subroutine
def store(entry: np.void, state: int, category: int, score: float) -> None:
    entry["state"], entry["category"], entry["score"] = state, category, score


@subroutine
def predict(tables: Tables, chart: Chart, j: int, floor: float, summing: bool) -> int:
    """Store the wants that end at j and the items that start there. Returns the entries used."""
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
        cell.wants, cell.wants_stop = used, used + count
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
        # Wants take the shorter phrases that end here.
        for middle in splits[:split_count]:
            phrases = chart.inside[middle]
            for n in span(cells[middle, i].wants, cells[middle, i].wants_stop):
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
