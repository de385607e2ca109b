"""The parser of a category-bigram grammar."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from rescore.core.meaning import Meaning
from rescore.core.nbest import Words
from rescore.core.tree import Parse, Tree
from rescore.grammar.earley.batch import Searcher, SearchResult
from rescore.grammar.earley.display import TreeBuilder
from rescore.grammar.earley.tables import MAX_WORDS, index_grammar
from rescore.grammar.grammar import Grammar

# Where derivations look alike, up to this many are tried for each tree that is asked for.
DERIVATIONS_PER_TREE = 64
# What the search charges, in nats, for each word that a wildcard takes. It is far more than any
# class value or listed word costs, so those always win. Reported probabilities leave it out.
WILDCARD_PENALTY = 256.0


class Parser:
    """Give it many sentences at once: equal ones are parsed once, and prefixes are shared.

    A sentence is a sequence of words. The empty sentence has no parse. One of more than
    `MAX_WORDS` words is parsed in pieces, which are joined under the first piece's root.
    """

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self.searcher = Searcher(grammar)
        self._builder = TreeBuilder(grammar)
        self._has_last_resorts = any(c.last_resort for c in grammar.categories)
        allowed = np.array([-np.inf if c.last_resort else 0.0 for c in grammar.categories])
        self._has_wildcards = any(c.wildcard for c in grammar.categories)
        self._all_tables = self.searcher.tables
        if self._has_wildcards:
            self._all_tables = index_grammar(_with_wildcard_penalty(grammar))
        self._usual_tables = self._all_tables._replace(allowed=allowed)

    @cached_property
    def _trees_can_repeat(self) -> bool:
        """Whether some child has no label, or shares its label with a rival for its place."""
        categories, states = self.grammar.categories, self.searcher.tables.states
        places = states[states["child"] >= 0]
        pairs = zip(places["parent"].tolist(), places["child"].tolist(), strict=True)
        shown = {(parent, categories[child].label) for parent, child in pairs}
        return len(shown) < len(places) or any(label is None for _, label in shown)

    def parse(self, sentences: Iterable[Sequence[str]]) -> list[Parse | None]:
        """The best parse of each sentence within the grammar's beam, or None if it has none."""
        wanted = _as_words(sentences)
        best = self._best(wanted, 1, self.grammar.beam)
        return [best[words][0] if best[words] else None for words in wanted]

    def meanings(self, sentences: Iterable[Sequence[str]]) -> list[Meaning]:
        """The meaning of each sentence's best parse; empty where there is none."""
        return [parse.meaning if parse else frozenset() for parse in self.parse(sentences)]

    def kbest(
        self, sentences: Iterable[Sequence[str]], k: int, beam: float = math.inf
    ) -> list[list[Parse]]:
        """The k best different trees of each sentence, best first, or all that there are.

        The lists are exact, unless a `beam` trades a few of their trees for speed.
        """
        wanted = _as_words(sentences)
        best: dict[Words, list[Parse]] = {}
        short, tried = wanted, k
        while short and tried <= k * DERIVATIONS_PER_TREE:
            found, short = self._best(short, tried, beam), []
            for words, parses in found.items():
                best[words] = _different(parses)[:k] if self._trees_can_repeat else parses
                if len(best[words]) < k and len(parses) == tried:
                    short.append(words)
            tried *= 4
        return [list(best[words]) for words in wanted]

    def derivations(self, sentences: Iterable[Sequence[str]]) -> list[Tree | None]:
        """Each sentence's best tree with every category in it, labelled by name.

        A sentence that has no parse, or is too long to parse whole, gets None.
        """
        wanted = _as_words(sentences)
        best = {
            words: self._builder.derivation(nodes, words)
            for words, found in self._search(wanted, 1, math.inf)
            for _, nodes in found.derivations
        }
        return [best.get(words) for words in wanted]

    def total_logprobs(self, sentences: Iterable[Sequence[str]]) -> list[float]:
        """The log probability of each sentence over all its parses; minus infinity with none."""
        wanted = _as_words(sentences)
        totals = {}
        for words, (total, _) in self.searcher.run(wanted, 0, summing=True):
            totals[words] = sum(self.total_logprobs(_pieces(words))) if math.isnan(total) else total
        return [totals[words] for words in wanted]

    def _best(self, sentences: Sequence[Words], k: int, beam: float) -> dict[Words, list[Parse]]:
        best = {}
        with _collector_paused():
            for words, found in self._search(sentences, k, beam):
                if not math.isnan(found.total):
                    best[words] = self._parses(words, found)
                else:
                    best[words] = self._too_long(words, k)
        return best

    def _search(
        self, sentences: Sequence[Words], k: int, beam: float
    ) -> Iterator[tuple[Words, SearchResult]]:
        """What fails is tried again without the beam, and then with the last resorts."""
        if k < 1:
            raise ValueError("k must be at least 1")
        attempts = [(self._usual_tables, width) for width in sorted({beam, math.inf})]
        if self._has_last_resorts:
            attempts.append((self._all_tables, math.inf))
        for tables, width in attempts:
            failed = []
            for words, found in self.searcher.run(sentences, k, width, tables=tables):
                if found.total == -math.inf:
                    failed.append(words)
                else:
                    yield words, found
            if not failed:
                return
            sentences = failed
        yield from ((words, SearchResult(-math.inf, [])) for words in sentences)

    def _parses(self, words: Words, found: SearchResult) -> list[Parse]:
        parses = [self._builder.parse(nodes, words, score) for score, nodes in found.derivations]
        return list(map(_without_wildcard_penalty, parses)) if self._has_wildcards else parses

    def _too_long(self, words: Words, k: int) -> list[Parse]:
        """Within the grammar's beam the chart may be large enough; if not, take pieces."""
        if self.grammar.beam < math.inf:
            ((_, found),) = self.searcher.run(
                [words], k, self.grammar.beam, tables=self._usual_tables
            )
            if found.derivations:
                return self._parses(words, found)
        pieces = _pieces(words)
        parses = [parse for parse in self.parse(pieces) if parse]
        if len(parses) < len(pieces):
            return []
        tree = Tree(parses[0].tree.label, tuple(c for p in parses for c in p.tree.children))
        meaning = frozenset(atom for parse in parses for atom in parse.meaning)
        whole = Parse(tree, sum(parse.logprob for parse in parses), len(words), meaning)
        if not self.grammar.is_written:
            return [whole]
        spans = list(pairwise(accumulate(map(len, pieces), initial=0)))
        placed = [(start, parse) for (start, _), parse in zip(spans, parses, strict=True)]
        return [
            replace(
                whole,
                skipped=tuple(at + n for at, parse in placed for n in parse.skipped),
                fragments=tuple(spans),
                wildcards=tuple((at + i, at + j) for at, p in placed for i, j in p.wildcards),
                is_covered=False,
            )
        ]


def _with_wildcard_penalty(grammar: Grammar) -> Grammar:
    """Skipped words pay the penalty too, or else skipping would always beat a wildcard."""
    categories, arcs = grammar.categories, grammar.arcs.copy()
    wildcards = [number for number, category in enumerate(categories) if category.wildcard]
    skips = [number for number, category in enumerate(categories) if category.skipped]
    parents = grammar.states["parent"][arcs["source"]]
    arcs["logp"][np.isin(parents, wildcards) | np.isin(arcs["symbol"], skips)] -= WILDCARD_PENALTY
    return replace(grammar, arcs=arcs)


def _without_wildcard_penalty(parse: Parse) -> Parse:
    charged = len(parse.skipped) + sum(stop - start for start, stop in parse.wildcards)
    return replace(parse, logprob=parse.logprob + WILDCARD_PENALTY * charged)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Trees hold no cycles, and looking for some while they pile up would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _as_words(sentences: Iterable[Sequence[str]]) -> list[Words]:
    """A sentence given as a string is split at spaces."""
    return [tuple(s.split() if isinstance(s, str) else s) for s in sentences]


def _pieces(words: Words) -> list[Words]:
    """Two or more of about equal length. They are kept short because time grows as the cube."""
    count = max(2, math.ceil(len(words) / (MAX_WORDS // 2)))
    return [words[len(words) * n // count : len(words) * (n + 1) // count] for n in range(count)]


def _different(parses: list[Parse]) -> list[Parse]:
    first: dict[Tree, Parse] = {}
    for parse in parses:
        first.setdefault(parse.tree, parse)
    return list(first.values())
