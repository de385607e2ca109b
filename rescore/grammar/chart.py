"""Fills the chart from left to right, in the manner of Earley and Stolcke.

Scores are logs. With `summing` they total over derivations; otherwise they are the best one's.
All that is stored before a word depends on the earlier words alone, so sentences share prefixes.
"""

from __future__ import annotations

import math

import numpy as np

from rescore.compiled import kernel
from rescore.grammar.grammar import FIXED_STATES, OTHER, START, UNIGRAM
from rescore.grammar.tables import Chart, Links, Tables

NEVER = -np.inf
# A term this far below a sum no longer changes it, which ends the trips round a cycle.
NEGLIGIBLE = -37.0
FULL = -1


@kernel
def merge(a: float, b: float, summing: bool) -> float:
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if summing and low > NEVER else high


@kernel
def follow(
    states: np.ndarray, arcs: np.ndarray, state: int, symbol: int, unseen: float
) -> tuple[int, float]:
    """The state after a symbol, and the log probability; `unseen` is the last resort."""
    parent, cost = states[state].parent, 0.0
    for source in (np.int64(state), FIXED_STATES * parent + UNIGRAM):
        low, high = states[source].first_arc, states[source].last_arc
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


@kernel
def spread(
    scores: np.ndarray,
    reached: np.ndarray,
    count: int,
    links: Links,
    gate: np.ndarray,
    floor: float,
    pending: np.ndarray,
    queue: np.ndarray,
    summing: bool,
) -> int:
    """Pass the scores of `reached[:count]` along the links until none changes.

    Only categories with a finite `gate` take part. Returns the new count of those reached.
    """
    first, rows = links
    slack = NEGLIGIBLE if summing else 0.0
    for n in range(count):
        queue[n] = reached[n]
        pending[reached[n]] = scores[reached[n]]
    head, tail = 0, count
    while head != tail:
        source = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        gain = pending[source]
        pending[source] = NEVER
        for n in range(first[source], first[source + 1]):
            to, score = rows[n].to, gain + rows[n].logp
            if gate[to] == NEVER or score <= scores[to] + slack or score < floor:
                continue
            if scores[to] == NEVER:
                reached[count] = to
                count += 1
            if pending[to] == NEVER:
                queue[tail] = to
                tail = tail + 1 if tail + 1 < len(queue) else 0
            scores[to] = merge(scores[to], score, summing)
            pending[to] = merge(pending[to], score, summing)
    return count


@kernel
def look_ahead(tables: Tables, chart: Chart, token: int, summing: bool) -> None:
    """Mark as viable the categories that can begin with a token."""
    viable, reached, allowed = chart.viable, chart.reached, tables.allowed
    first, rows = tables.word_parents
    for category in range(len(viable)):
        viable[category] = tables.begins_with_any_word[category] + allowed[category]
    count = 0
    for n in range(first[token], first[token + 1]):
        parent = rows[n].to
        if viable[parent] < allowed[parent]:
            viable[parent] = 0.0
            reached[count] = parent
            count += 1
    links = tables.first_parents
    spread(viable, reached, count, links, allowed, NEVER, chart.pending, chart.queue, summing)


@kernel
def predict(tables: Tables, chart: Chart, j: int, beam: float, summing: bool) -> int:
    """Store the wants that end at j and the items that start there. Returns the entries used."""
    states, arcs = tables.states, tables.arcs
    entries, cells, predicted, viable = chart.entries, chart.cells, chart.predicted, chart.viable
    scores, touched, pending, queue = chart.state_scores, chart.touched, chart.pending, chart.queue
    reached, wanted = chart.reached, predicted[j]
    wanted[:] = NEVER
    used, floor, found = chart.used[j], chart.best[j] - beam, 0
    if j == 0:
        wanted[tables.root], reached[0], found = 0.0, tables.root, 1
    for i in range(j):
        cell = cells[j, i]
        count = backed_off = 0
        # After the items come their parents' unigram states, each with all that backs off to it.
        n = cell.items
        while n < cell.phrases or backed_off:
            if n < cell.phrases:
                state, parent, score = entries[n].state, entries[n].category, entries[n].score
                n += 1
                if score + predicted[i, parent] < floor:
                    continue
                if states[state].backoff > NEVER:
                    if pending[parent] == NEVER:
                        queue[backed_off] = parent
                        backed_off += 1
                    pending[parent] = merge(pending[parent], score + states[state].backoff, summing)
            else:
                backed_off -= 1
                parent = queue[backed_off]
                state, score = FIXED_STATES * parent + UNIGRAM, pending[parent]
                pending[parent] = NEVER
            least = floor - predicted[i, parent]
            for a in range(states[state].first_arc, states[state].first_word):
                target, onward = arcs[a].target, score + (arcs[a].own if summing else arcs[a].logp)
                if onward >= least and viable[arcs[a].symbol] > NEVER:
                    if scores[target] == NEVER:
                        touched[count] = target
                        count += 1
                    scores[target] = merge(scores[target], onward, summing)
        cell.wants = used
        for t in range(count):
            state = touched[t]
            child, score = states[state].child, scores[state]
            scores[state] = NEVER
            if used < len(entries):
                entries[used].state, entries[used].category = state, child
                entries[used].score = score
                used += 1
            if wanted[child] == NEVER:
                reached[found] = child
                found += 1
            score += predicted[i, states[state].parent]
            wanted[child] = merge(wanted[child], score, summing)
        cell.wants_stop = used
    links = tables.first_children
    found = spread(wanted, reached, found, links, viable, floor, pending, queue, summing)
    if used + found >= len(entries):
        return FULL
    cells[j, j].items = used
    for n in range(found):
        entries[used].state, entries[used].category = FIXED_STATES * reached[n] + START, reached[n]
        entries[used].score = 0.0
        used += 1
    cells[j, j].phrases = cells[j, j].stop = used
    return used


@kernel
def advance(
    tables: Tables, chart: Chart, j: int, token: int, used: int, beam: float, summing: bool
) -> int:
    """Store the items and phrases that end with word j. Returns the entries used."""
    states, arcs, unseen = tables.states, tables.arcs, tables.unseen
    first, rows = tables.first_parents
    entries, cells, predicted, inside = chart.entries, chart.cells, chart.predicted, chart.inside
    scores, touched, reached = chart.state_scores, chart.touched, chart.reached
    splits, word_arcs, pending, queue = chart.splits, chart.word_arcs, chart.pending, chart.queue
    symbol, shape = len(reached) + token, tables.token_shapes[token]
    floor, best, split_count, full = chart.best[j] - beam, NEVER, 0, False
    for i in range(j, -1, -1):
        count = found = 0
        # Items take the word.
        for n in range(cells[j, i].items, cells[j, i].phrases):
            state, parent, score = entries[n].state, entries[n].category, entries[n].score
            if score + predicted[i, parent] < floor:
                continue
            arc = word_arcs[state]
            if arc.to != token:
                arc.to = token
                arc.target, arc.logp = follow(states, arcs, state, symbol, unseen[parent, shape])
            if arc.logp > NEVER:
                if scores[arc.target] == NEVER:
                    touched[count] = arc.target
                    count += 1
                scores[arc.target] = merge(scores[arc.target], score + arc.logp, summing)
        # Wants take the shorter phrases that end here.
        for s in range(split_count):
            middle = splits[s]
            for n in range(cells[middle, i].wants, cells[middle, i].wants_stop):
                state = entries[n].state
                score = entries[n].score + inside[middle, entries[n].category]
                if score > NEVER:
                    if scores[state] == NEVER:
                        touched[count] = state
                        count += 1
                    scores[state] = merge(scores[state], score, summing)
        # Items end, and the phrases become only children.
        for t in range(count):
            parent, score = states[touched[t]].parent, scores[touched[t]] + states[touched[t]].end
            if score > NEVER:
                if inside[i, parent] == NEVER:
                    reached[found] = parent
                    found += 1
                inside[i, parent] = merge(inside[i, parent], score, summing)
        if found:
            links, gate = tables.only_parents, predicted[i]
            found = spread(inside[i], reached, found, links, gate, NEVER, pending, queue, summing)
            splits[split_count] = i
            split_count += 1
        # The phrases become first children.
        for r in range(found):
            for n in range(first[reached[r]], first[reached[r] + 1]):
                if predicted[i, rows[n].to] > NEVER:
                    state, score = rows[n].target, inside[i, reached[r]] + rows[n].logp
                    if scores[state] == NEVER:
                        touched[count] = state
                        count += 1
                    scores[state] = merge(scores[state], score, summing)
        if used + count + found > len(entries):
            scores[:] = NEVER
            full = True
            break
        cell = cells[j + 1, i]
        cell.items = used
        for t in range(count):
            state = touched[t]
            parent, score = states[state].parent, scores[state]
            scores[state] = NEVER
            entries[used].state, entries[used].category, entries[used].score = state, parent, score
            used += 1
            best = max(best, score + predicted[i, parent])
        cell.phrases = used
        for r in range(found):
            entries[used].state, entries[used].category = -1, reached[r]
            entries[used].score = inside[i, reached[r]]
            used += 1
        cell.stop = used
    for s in range(split_count):
        inside[splits[s]] = NEVER
    chart.best[j + 1], chart.used[j + 1] = best, used
    return FULL if full else used
