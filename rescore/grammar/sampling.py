"""Random sentences from a grammar, and the word pairs that they hold."""

from __future__ import annotations

import math
import random
from bisect import bisect
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.nbest import Words
from rescore.grammar.earley.tables import MAX_WORDS
from rescore.grammar.grammar import FIXED_STATES, OTHER, ROUNDING, START, UNIGRAM, Grammar
from rescore.grammar.open_vocabulary import UNKNOWN

# What a state can do other than take a symbol.
FINISH, BACK_OFF, STUCK = -1, -2, -3
MAX_STEPS = 50 * MAX_WORDS
MAX_ATTEMPTS = 1000


def sample(grammar: Grammar, count: int, seed: int = 0, seen_only: bool = False) -> Iterator[Words]:
    """Sentences drawn with the grammar's probabilities; any over `MAX_WORDS` is drawn again.

    With `seen_only` there is no backing off, and no category that is a last resort.
    """
    sampler = _Sampler(grammar, seed, seen_only)
    for _ in range(count):
        words = next(filter(None, (sampler.attempt() for _ in range(MAX_ATTEMPTS))), None)
        if words is None:
            raise RescoreError(
                f"the grammar gave no sentence of at most {MAX_WORDS} words in {MAX_ATTEMPTS} "
                "attempts; train it on transcripts, so that its recursion ends"
            )
        yield words


def word_pairs(sentences: Iterable[Words]) -> list[tuple[str, str]]:
    """Each pair of neighbours once, sorted, with `<s>` and `</s>` but without unknown words."""
    pairs = {pair for words in sentences for pair in pairwise(("<s>", *words, "</s>"))}
    return sorted(pair for pair in pairs if UNKNOWN not in pair)


class _Sampler:
    def __init__(self, grammar: Grammar, seed: int, seen_only: bool) -> None:
        self._grammar = grammar
        self._random = random.Random(seed).random
        self._seen_only = seen_only
        self._parents = grammar.states["parent"].tolist()
        self._first_arc = np.searchsorted(grammar.arcs["source"], range(len(grammar.states) + 1))
        # Most states are never visited, so each is laid out when it first is.
        self._moves = cache(self._list_moves)
        self._targets = cache(self._list_targets)

    def attempt(self) -> Words | None:
        categories, spelling = len(self._grammar.categories), self._grammar.vocabulary.spelling
        words: list[str] = []
        stack = [FIXED_STATES * self._grammar.root + START]
        for _ in range(MAX_STEPS):
            state = stack.pop()
            symbol = self._draw(state)
            if symbol == STUCK or len(words) > MAX_WORDS:
                break
            if symbol != FINISH:
                stack.append(self._after(state, symbol))
                if symbol < categories:
                    stack.append(FIXED_STATES * symbol + START)
                else:
                    words.append(spelling(symbol - categories))
            elif not stack:
                return tuple(words)
        return None

    def _draw(self, state: int) -> int:
        symbol = self._choose(state)
        fixed = FIXED_STATES * self._parents[state]
        if symbol == BACK_OFF:
            symbol = self._choose(fixed + UNIGRAM)
            while symbol == FINISH and state == fixed + START:
                symbol = self._choose(fixed + UNIGRAM)
        return symbol

    def _choose(self, state: int) -> int:
        symbols, sums = self._moves(state)
        return symbols[bisect(sums, self._random() * sums[-1])] if symbols else STUCK

    def _after(self, state: int, symbol: int) -> int:
        fixed = FIXED_STATES * self._parents[state]
        targets = self._targets(state)
        if symbol in targets:
            return targets[symbol]
        return self._targets(fixed + UNIGRAM).get(symbol, fixed + OTHER)

    def _arcs(self, state: int) -> np.ndarray:
        return self._grammar.arcs[self._first_arc[state] : self._first_arc[state + 1]]

    def _list_targets(self, state: int) -> dict[int, int]:
        return dict(self._arcs(state)[["symbol", "target"]].tolist())

    def _list_moves(self, state: int) -> tuple[list[int], list[float]]:
        """What a state can do without backing off, and backing off, with running sums."""
        grammar, arcs = self._grammar, self._arcs(state)
        parent, end, backoff = grammar.states[state].tolist()
        categories, fixed = grammar.categories, FIXED_STATES * parent
        moves = list(zip(arcs["symbol"].tolist(), np.exp(arcs["own"]).tolist(), strict=True))
        if state == fixed + UNIGRAM:
            unseen = np.exp(grammar.unseen[parent])[grammar.vocabulary.token_shapes]
            moves += [*enumerate(unseen.tolist(), len(categories)), (FINISH, math.exp(end))]
        else:
            ending = math.exp(backoff + grammar.states[fixed + UNIGRAM]["end"])
            if state == fixed + START:
                moves.append((BACK_OFF, math.exp(backoff) - ending))
            else:
                moves += [(BACK_OFF, math.exp(backoff)), (FINISH, math.exp(end) - ending)]
        moves = [move for move in moves if move[1] > ROUNDING and self._is_wanted(move[0])]
        return [symbol for symbol, _ in moves], list(accumulate(weight for _, weight in moves))

    def _is_wanted(self, symbol: int) -> bool:
        categories = self._grammar.categories
        is_last_resort = 0 <= symbol < len(categories) and categories[symbol].last_resort
        return not (self._seen_only and (symbol == BACK_OFF or is_last_resort))
