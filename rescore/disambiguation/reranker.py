"""A trained choice among a sentence's best parses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rescore.core.state import State
from rescore.core.table import ScoreTable
from rescore.core.tree import Parse
from rescore.scorers.base import Candidate, Group
from rescore.scorers.scorer_set import ScorerSet
from rescore.scorers.trees.batches import FlatGroup
from rescore.scorers.trees.forest import BROKEN, FlatTrees, Forest

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser

GRAMMAR_COLUMN = "grammar"
SENTENCES_AT_A_TIME = 500
_NO_SCORES: Mapping[str, float] = {}


@dataclass(frozen=True)
class Reranker:
    """Orders the k best parses by a weighted sum of the grammar's and the scorers' columns.

    A sentence of more than `max_words` words keeps the grammar's best parse.
    """

    k: int
    max_words: int
    scorers: ScorerSet
    weights: Mapping[str, float]

    def rerank(self, parser: Parser, sentences: Iterable[Sequence[str]]) -> list[Parse | None]:
        """The preferred parse of each sentence, or None."""
        return [parses[0] if parses else None for parses in self._ranked(parser, sentences)]

    def kbest(self, parser: Parser, sentences: Iterable[Sequence[str]]) -> list[list[Parse]]:
        """The parses of each sentence, the preferred one first."""
        return list(self._ranked(parser, sentences))

    def order(self, lists: Sequence[Sequence[Parse]]) -> list[list[Parse]]:
        """Each list from the highest total to the lowest; a tie keeps the grammar's order.

        Broken dependency trees come last whatever they score, since none can be right.
        """
        ordered = [list(parses) for parses in lists]
        ambiguous = [parses for parses in ordered if len(parses) > 1]
        if not ambiguous:
            return ordered
        groups = [parse_group(parses) for parses in ambiguous]
        table = score_table(self.scorers, groups)
        totals = np.split(table.totals(self.weights), table.starts[1:])
        for parses, group, scores in zip(ambiguous, groups, totals, strict=True):
            forest = Forest(group.flat)
            is_broken = forest.per_tree(np.flatnonzero(forest.has(BROKEN))) > 0
            parses[:] = [parses[index] for index in np.lexsort((-scores, is_broken))]
        return ordered

    def candidates(self, parser: Parser, sentences: Sequence[Sequence[str]]) -> list[list[Parse]]:
        """The parses to choose from, in the grammar's order."""
        split = [words.split() if isinstance(words, str) else words for words in sentences]
        short = [words for words in split if len(words) <= self.max_words]
        long = [words for words in split if len(words) > self.max_words]
        of_short = iter(parser.kbest(short, self.k, parser.grammar.beam))
        of_long = ([parse] if parse else [] for parse in parser.parse(long))
        return [next(of_short if len(words) <= self.max_words else of_long) for words in split]

    def _ranked(self, parser: Parser, sentences: Iterable[Sequence[str]]) -> Iterator[list[Parse]]:
        wanted = list(sentences)
        for start in range(0, len(wanted), SENTENCES_AT_A_TIME):
            some = wanted[start : start + SENTENCES_AT_A_TIME]
            yield from self.order(self.candidates(parser, some))

    def to_state(self) -> State:
        return {
            "k": self.k,
            "max_words": self.max_words,
            "scorers": self.scorers.to_state(),
            "weights": dict(self.weights),
        }

    @classmethod
    def from_state(cls, state: State) -> Reranker:
        scorers = ScorerSet.from_state(state["scorers"])
        return cls(state["k"], state["max_words"], scorers, state["weights"])


def parse_group(parses: Sequence[Parse]) -> FlatGroup:
    """The parses of one sentence as candidates."""
    words = parses[0].tree.words
    candidates = [Candidate(words, parse, _NO_SCORES) for parse in parses]
    return FlatGroup("", candidates, flat=FlatTrees.of(parse.tree for parse in parses))


def score_table(scorers: ScorerSet, groups: Sequence[Group]) -> ScoreTable:
    """The grammar's log probability and the scorers' columns, a row for each parse."""
    logprobs = [c.parse.logprob for group in groups for c in group.candidates if c.parse]
    return ScoreTable.from_columns(
        (group.id for group in groups),
        [len(group.candidates) for group in groups],
        {GRAMMAR_COLUMN: logprobs, **scorers.score(groups)},
    )
