"""The grammar as a language model: what comes next, and how surprising a text is."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.compiled import FALSE, TRUE, ZERO, kernel
from rescore.core.errors import RescoreError
from rescore.grammar.earley.chart import FULL, NEVER, add, predict, spread
from rescore.grammar.earley.tables import MAX_WORDS, Chart, Tables
from rescore.grammar.grammar import FIXED_STATES, UNIGRAM
from rescore.grammar.parser import Parser

END = "</s>"


def next_words(parser: Parser, prefix: Sequence[str]) -> dict[str, float]:
    """P(word | prefix) over all parses of the prefix, likeliest first; empty if it has none.

    `</s>` is the end of the sentence, and `<unk>` all unknown words together.
    """
    masses, ending = _state_masses(parser, tuple(prefix))
    tokens = _token_masses(parser, masses)
    total = float(tokens.sum()) + ending
    found = {END: ending / total} if ending else {}
    for token in np.flatnonzero(tokens).tolist():
        word = parser.grammar.vocabulary.spelling(token)
        found[word] = found.get(word, 0) + float(tokens[token]) / total
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _state_masses(parser: Parser, prefix: tuple[str, ...]) -> tuple[np.ndarray, float]:
    """In proportion: how likely each state is to take the next word, and the sentence to end."""
    searcher, length = parser.searcher, len(prefix)
    tables = searcher.tables
    masses = np.zeros(len(tables.states))
    too_long = RescoreError(f"a prefix of {length} words is too long to parse whole; shorten it")
    if length > MAX_WORDS:
        raise too_long
    with searcher.chart() as chart:
        (ending,) = searcher.fill(tables, chart, [prefix], 0, np.inf, True, 0).totals
        if math.isnan(ending):
            raise too_long
        if chart.best[: length + 1].min() == -np.inf:
            return masses, 0.0
        if _predict_any_word(tables, chart, length) == FULL:
            raise too_long
        for start, cell in enumerate(chart.cells[length, : length + 1]):
            items = chart.entries[cell["items"] : cell["phrases"]]
            forward = items["score"] + chart.predicted[start, items["category"]]
            masses[items["state"]] += np.exp(forward - chart.best[length])
        return masses, math.exp(ending - chart.best[length])


@kernel
def _predict_any_word(tables: Tables, chart: Chart, j: int) -> int:
    # A category that no word can begin is left out, as it could swallow probability for ever.
    viable, count, summing = chart.viable, ZERO, FALSE
    viable[:] = NEVER
    for link in tables.word_parents.rows:
        count = add(viable, chart.reached, count, link.to, 0.0, summing)
    for parent in tables.open_parents:
        count = add(viable, chart.reached, count, parent, 0.0, summing)
    spread(chart, viable, count, tables.first_parents, tables.allowed, NEVER, summing)
    return predict(tables, chart, j, NEVER, TRUE)


def _token_masses(parser: Parser, masses: np.ndarray) -> np.ndarray:
    grammar = parser.grammar
    states, count = grammar.states, len(grammar.categories)
    backed_off = np.bincount(states["parent"], masses * np.exp(states["backoff"]), count)
    masses[FIXED_STATES * np.arange(count) + UNIGRAM] = backed_off
    arcs = grammar.arcs[grammar.arcs["symbol"] >= count]
    weights = masses[arcs["source"]] * np.exp(arcs["own"])
    listed = np.bincount(arcs["symbol"] - count, weights, len(grammar.vocabulary))
    return listed + (backed_off @ np.exp(grammar.unseen))[grammar.vocabulary.token_shapes]


@dataclass(frozen=True)
class Perplexity:
    """`words`, `unknown_words` and `logprob` are those of the sentences that parse."""

    sentences: int
    unparsed: int
    words: int
    unknown_words: int
    logprob: float

    @property
    def value(self) -> float:
        """Per word, counting each sentence's end as one; infinite if nothing parses."""
        events = self.words + self.sentences - self.unparsed
        return math.exp(-self.logprob / events) if events else math.inf


def perplexity(parser: Parser, sentences: Iterable[Sequence[str]]) -> Perplexity:
    wanted, vocabulary = list(sentences), parser.grammar.vocabulary
    totals = parser.total_logprobs(wanted)
    parsed = [words for words, total in zip(wanted, totals, strict=True) if total > -math.inf]
    tokens = vocabulary.tokens([word for words in parsed for word in words])
    return Perplexity(
        sentences=len(wanted),
        unparsed=len(wanted) - len(parsed),
        words=len(tokens),
        unknown_words=sum(token >= len(vocabulary.words) for token in tokens),
        logprob=math.fsum(total for total in totals if total > -math.inf),
    )
