"""A grammar indexed for the kernels, and the chart in which they work."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rescore.grammar.grammar import FIXED_STATES, START, UNIGRAM, Grammar, records

MAX_WORDS = 100
# 256 MB of address space, of which only the part that a sentence needs is ever touched.
MAX_ENTRIES = 1 << 24
RECENT_TOKENS = 509

# A state's arcs are `first_arc:last_arc`, with words from `first_word`. `child` is the category
# that leads to the state, or -1 for a word.
INDEXED_STATE = np.dtype(
    [(name, "u4") for name in ("parent", "first_arc", "first_word", "last_arc")]
    + [("child", "i4"), ("end", "f8"), ("backoff", "f8")],
    align=True,
)
LINK = np.dtype([("to", "u4"), ("target", "u4"), ("logp", "f8")], align=True)
WORD_ARC = np.dtype([("token", "i4"), ("target", "u4"), ("logp", "f8")], align=True)
ENTRY = np.dtype([("state", "u4"), ("category", "u4"), ("score", "f8")], align=True)
PHRASE = 2**32 - 1  # the state of an entry that is complete
CELL = np.dtype([(name, "i4") for name in ("items", "phrases", "stop", "waiting", "waiting_stop")])
_ARC_FIELDS = ("symbol", "target", "logp")


class Links(NamedTuple):
    """Those of number n are `rows[first[n]:first[n + 1]]`."""

    first: np.ndarray
    rows: np.ndarray


class Tables(NamedTuple):
    root: int
    states: np.ndarray
    arcs: np.ndarray
    unseen: np.ndarray
    token_shapes: np.ndarray
    first_children: Links  # from a parent to the categories that it can begin with
    first_parents: Links  # the other way
    only_parents: Links  # from a category to the parents whose only child it can be
    word_parents: Links  # from a token to the parents that list it and can begin with it
    open_parents: np.ndarray  # those that take words which they do not list
    allowed: np.ndarray  # 0 for each category that may be used, else minus infinity


class Chart(NamedTuple):
    """What is known of the words so far. `cells[j, i]` says where to find, for words i to j:

    - items: a category's network has reached a state;
    - phrases: a category is complete;
    - waiting items: an item has taken an arc to a state, and still needs that arc's category.
    """

    entries: np.ndarray
    cells: np.ndarray
    used: np.ndarray  # how many entries hold all that is known before each word
    best: np.ndarray  # the best score of a prefix that ends at each position
    predicted: np.ndarray  # by position and category: the score of all that leads up to it
    # The rest is working space. Scores in it are minus infinity between uses.
    inside: np.ndarray
    viable: np.ndarray
    pending: np.ndarray
    reached: np.ndarray
    queue: np.ndarray
    spare: np.ndarray
    state_scores: np.ndarray
    touched: np.ndarray
    splits: np.ndarray
    word_arcs: np.ndarray  # for each state, its arc for the last token that it was asked about
    recent_tokens: np.ndarray  # hypotheses repeat their words, so `viable` is kept for some
    recent_viable: np.ndarray


def index_grammar(grammar: Grammar) -> Tables:
    count, arcs = len(grammar.categories), grammar.arcs
    states = _index_states(grammar)
    parents = grammar.states["parent"][arcs["source"]]
    role = arcs["source"] - FIXED_STATES * parents
    role[arcs["source"] >= FIXED_STATES * count] = -1
    is_word = arcs["symbol"] >= count

    first = (role == START) & ~is_word
    parent, child, target, logp = parents[first], *(arcs[f][first] for f in _ARC_FIELDS)
    alone = logp + states["end"][target]
    first_parents = _links(count, child, parent, target, logp)
    opening = is_word & ((role == START) | (role == UNIGRAM))
    token, word_target, word_logp = (arcs[f][opening] for f in _ARC_FIELDS)
    # A word in the unigram state is reached by backing off from the start.
    backoff = states["backoff"][FIXED_STATES * parents[opening] + START]
    word_logp += np.where(role[opening] == UNIGRAM, backoff, 0)
    is_open = np.isfinite(grammar.unseen).any(axis=1)
    return Tables(
        grammar.root,
        states,
        arcs,
        grammar.unseen,
        grammar.vocabulary.token_shapes,
        _links(count, parent, child, target, logp),
        first_parents,
        _links(count, child, parent, target, alone),
        _links(len(grammar.vocabulary), token - count, parents[opening], word_target, word_logp),
        np.flatnonzero(is_open),
        np.zeros(count),
    )


def new_chart(tables: Tables) -> Chart:
    categories, states, positions = len(tables.allowed), len(tables.states), MAX_WORDS + 1
    # A cell has an item and a want for each state after a category, and for each category at
    # most one item after a word and one phrase.
    per_cell = 2 * (int(np.count_nonzero(tables.states["child"] >= 0)) + categories)
    word_arcs = np.zeros(states, WORD_ARC)
    word_arcs["token"] = -1
    return Chart(
        entries=np.empty(min(per_cell * positions**2, MAX_ENTRIES), ENTRY),
        cells=np.zeros((positions, positions), CELL),
        used=np.zeros(positions, np.int64),
        best=np.zeros(positions),
        predicted=np.empty((positions, categories)),
        inside=np.full((positions, categories), -np.inf),
        viable=np.empty(categories),
        pending=np.full(categories, -np.inf),
        reached=np.empty(categories + 1, np.uint32),
        queue=np.empty(categories + 1, np.uint32),
        spare=np.empty(categories + 1, np.uint32),
        state_scores=np.full(states, -np.inf),
        touched=np.empty(states + 1, np.uint32),
        splits=np.empty(positions, np.uint32),
        word_arcs=word_arcs,
        recent_tokens=np.empty(RECENT_TOKENS, np.int64),
        recent_viable=np.empty((RECENT_TOKENS, categories)),
    )


def _index_states(grammar: Grammar) -> np.ndarray:
    arcs, count = grammar.arcs, len(grammar.states)
    to_category = arcs["symbol"] < len(grammar.categories)
    sizes = np.bincount(arcs["source"], minlength=count)
    first_arc = np.cumsum(sizes) - sizes
    child = np.full(count, -1)
    child[arcs["target"][to_category]] = arcs["symbol"][to_category]
    return records(
        INDEXED_STATE,
        child=child,
        first_arc=first_arc,
        first_word=first_arc + np.bincount(arcs["source"][to_category], minlength=count),
        last_arc=first_arc + sizes,
        **{name: grammar.states[name] for name in ("parent", "end", "backoff")},
    )


def _links(
    count: int, origin: np.ndarray, to: np.ndarray, target: np.ndarray, logp: np.ndarray
) -> Links:
    possible = np.flatnonzero(np.isfinite(logp))
    order = possible[np.argsort(origin[possible], kind="stable")]
    first = np.searchsorted(origin[order], np.arange(count + 1)).astype(np.int32)
    return Links(first, records(LINK, to=to[order], target=target[order], logp=logp[order]))
