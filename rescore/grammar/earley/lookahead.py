"""What the next word says about which parts of the chart are worth extending."""

from __future__ import annotations

from typing import Any

import numpy as np

from rescore.core.compiled import FALSE, ZERO, subroutine, wide
from rescore.grammar.earley.sparse_scores import NEVER, add, span, spread
from rescore.grammar.earley.tables import Chart, Tables
from rescore.grammar.grammar import FIXED_STATES, OTHER, START, UNIGRAM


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
