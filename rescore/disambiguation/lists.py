"""Lists of parses to learn from, each made by a grammar that has not seen the sentence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.progress import track
from rescore.core.table import Bools, Floats, Ints
from rescore.core.tree import Tree
from rescore.disambiguation.constituents import overlap
from rescore.disambiguation.reranker import SENTENCES_AT_A_TIME, parse_group
from rescore.disambiguation.settings import RerankSettings
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.treebank import grammar_from_trees
from rescore.scorers.base import Contest, Corpus, Example


@dataclass(frozen=True)
class ParseLists:
    """A treebank, and a contest for each tree whose sentence was parsed; `numbers` says which."""

    trees: Sequence[Tree]
    folds: Ints
    numbers: Ints
    contests: Sequence[Contest]

    def corpus(self, classes: Classes, without_fold: int | None = None) -> Corpus:
        kept = self.folds != without_fold
        examples = [Example(tree.words, tree) for tree in compress(self.trees, kept)]
        return Corpus(examples, list(compress(self.contests, kept[self.numbers])), classes)

    def of_fold(self, fold: int) -> ParseLists:
        """The same treebank with only one fold's contests."""
        kept = self.folds[self.numbers] == fold
        return replace(
            self, numbers=self.numbers[kept], contests=list(compress(self.contests, kept))
        )

    def training_scores(self) -> Floats:
        return np.concatenate([contest.training_scores for contest in self.contests])

    def exact(self) -> Bools:
        """Marks the parses that equal their sentence's tree."""
        return np.array(
            [
                candidate.parse is not None and candidate.parse.tree == self.trees[number]
                for number, contest in zip(self.numbers, self.contests, strict=True)
                for candidate in contest.group.candidates
            ]
        )


def cross_parse(
    trees: Sequence[Tree],
    folds: Ints,
    grammar_settings: GrammarSettings,
    settings: RerankSettings,
    only_fold: int | None = None,
) -> ParseLists:
    """Parse each fold's sentences, or one fold's, with the grammar of the other folds' trees."""
    chosen = _within_limits(trees, settings)
    contests: dict[int, Contest] = {}
    wanted = np.unique(folds[chosen]) if only_fold is None else [only_fold]
    for fold in track(wanted, "Parsing held-out folds"):
        parser = Parser(grammar_from_trees(compress(trees, folds != fold), grammar_settings))
        numbers = np.flatnonzero(chosen & (folds == fold)).tolist()
        for start in range(0, len(numbers), SENTENCES_AT_A_TIME):
            some = {n: trees[n] for n in numbers[start : start + SENTENCES_AT_A_TIME]}
            contests |= _contests(parser, some, settings)
    return ParseLists(trees, folds, np.array(list(contests), np.int64), list(contests.values()))


def _within_limits(trees: Sequence[Tree], settings: RerankSettings) -> Bools:
    """The sentences that are short enough, thinned evenly if they have too many words in all."""
    lengths = np.array([len(tree.words) for tree in trees])
    is_short = lengths <= settings.max_words
    share = min(1.0, settings.training_words / max(lengths[is_short].sum(), 1))
    return is_short & (np.diff(np.ceil(np.cumsum(is_short) * share), prepend=0) > 0)


def _contests(
    parser: Parser, trees: dict[int, Tree], settings: RerankSettings
) -> dict[int, Contest]:
    lists = parser.kbest([tree.words for tree in trees.values()], settings.k, parser.grammar.beam)
    groups = {n: parse_group(parses) for n, parses in zip(trees, lists, strict=True) if parses}
    found = overlap(list(groups.values()), [trees[number] for number in groups])
    ends = np.cumsum([len(group.candidates) for group in groups.values()], dtype=np.int64)
    scores = np.split(found.training_scores(settings.training_score), ends)
    return {n: Contest(groups[n], s.tolist()) for n, s in zip(groups, scores, strict=False)}
