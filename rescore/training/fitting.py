"""Fits the scorers, and scores each split with scorers that have not seen it."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.progress import track
from rescore.core.table import Bools, Ints
from rescore.core.utterance import Utterance, lists_of
from rescore.grammar.grammar import Grammar
from rescore.grammar.induced.restore import parser_for
from rescore.rescoring.directories.resolver import Directories
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.list_scorer import ListScorer
from rescore.rescoring.meanings.pool import Pool
from rescore.rescoring.rescorer import batches
from rescore.rescoring.scored_lists import ScoredLists
from rescore.scorers.base import Contest, Corpus, Example
from rescore.scorers.scorer_set import ScorerSet
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData, folds_of
from rescore.training.evidence import fit_evidence
from rescore.training.grammars import fit_grammar
from rescore.tuning.folds import out_of_fold


def fit_list_scorer(
    data: TrainingData, config: Config, grammar: Grammar | None, classes: Classes, like: ListScorer
) -> ListScorer:
    """`like` gives the objective, the inputs, and any scorers that need no second fitting."""
    parser = parser_for(grammar) if grammar else None
    directories = Directories(data.classes) if data.classes else None
    parsing = replace(
        like, parser=parser, scorers=ScorerSet(), pool=None, directories=directories, evidence=None
    )
    utterances = with_meanings(data.splits[data.fitted_on], parsing)
    examples = _examples(data, utterances, parsing)
    corpus = Corpus(
        examples,
        _contests(utterances, parsing),
        classes,
        data.normaliser,
        open_slots=getattr(grammar, "open_slots", frozenset()),
        encoding=config.lists.encoding,
    )
    if directories and like.objective == "meaning":
        meanings = (u.meaning or frozenset() for u in utterances if u.nbest)
        lists = zip((contest.group for contest in corpus.contests), meanings, strict=True)
        directories = Directories.fit(data.classes, grammar, lists)
        corpus = replace(corpus, directories=list(directories.finders))
    evidence = None
    if grammar and like.objective == "meaning" and config.answers.checked:
        is_strict = grammar.is_written and config.grammar.strict
        evidence = fit_evidence(corpus, data.normaliser, grammar.is_written, is_strict)
    pools = like.objective == "meaning" and config.answers.pooled
    return replace(
        parsing,
        scorers=ScorerSet.fit(corpus, config.scorers, like.scorers),
        pool=Pool.fit(corpus, like.inputs.columns) if pools else None,
        directories=directories,
        evidence=evidence,
    )


def held_out_scores(
    name: str,
    data: TrainingData,
    config: Config,
    scorer: ListScorer,
    columns: Sequence[str],
    enough: int | None = None,
    fold_scorers: list[tuple[ListScorer, int]] | None = None,
) -> LabelledLists:
    """A split's lists, scored by scorers that were not fitted on them.

    The split that `scorer` is fitted on is cross-fitted: each fold gets a grammar and scorers from
    the others. Its lists then come fold by fold, and only as many folds as hold `enough` lists.
    Each fold's scorer is added to `fold_scorers`, with the number of its lists.
    """
    utterances = with_meanings(data.splits[name], scorer)
    folds = folds_of(utterances, config.tuning.folds)
    if name != data.fitted_on or len(np.unique(folds)) < 2:
        return score_utterances(scorer, utterances, folds)

    def fit(others: Bools) -> ListScorer:
        rest = without(data, list(compress(utterances, ~others)))
        with _repeats_silenced():
            whole = scorer.parser.grammar if scorer.parser else None
            grammar, classes = fit_grammar(rest.for_grammar(), config, like=whole)
            return fit_list_scorer(rest, config, grammar, classes, like=scorer)

    def score(fitted: ListScorer, held_out: Bools) -> LabelledLists:
        own = list(compress(utterances, held_out))
        if fold_scorers is not None:
            fold_scorers.append((fitted, len(own)))
        return score_utterances(fitted, own, folds[held_out]).with_columns(columns)

    sizes = np.unique(folds, return_counts=True)[1]
    needed = int(np.searchsorted(np.cumsum(sizes), enough or len(folds))) + 1
    lists = LabelledLists.concatenate(
        out_of_fold(folds, fit, score, "Cross-fitting", most=needed)[0]
    )
    if len(lists) < len(utterances):
        lists = replace(lists, folds=folds_of(lists.utterances, config.tuning.folds))
    return lists


def score_utterances(
    scorer: ListScorer, utterances: Sequence[Utterance], folds: Ints | None = None
) -> LabelledLists:
    parts = track(list(batches(lists_of(utterances))), "Scoring lists")
    scored = ScoredLists.concatenate([scorer(part) for part in parts])
    units = scorer.normaliser.settings.units
    return LabelledLists.compare(scored, utterances, scorer.objective, units, folds)


def with_meanings(utterances: Sequence[Utterance], scorer: ListScorer) -> list[Utterance]:
    """Where no meaning is given, that of the parsed transcript stands in."""
    parser, has_all = scorer.parser, all(u.meaning is not None for u in utterances)
    if has_all or not parser or not parser.grammar.gives_meanings:
        return list(utterances)
    meanings = parser.meanings(utterance.words for utterance in utterances)
    return [replace(u, meaning=meaning) for u, meaning in zip(utterances, meanings, strict=True)]


def without(data: TrainingData, held_out: Sequence[Utterance]) -> TrainingData:
    """Leaves out the utterances, and for each one a tree of its words if there is one."""
    ids, sentences = {u.id for u in held_out}, Counter(u.words for u in held_out)
    trees = []
    for tree in data.trees:
        sentences[words := data.normaliser(tree.words)] -= 1
        if sentences[words] < 0:
            trees.append(tree)
    kept = [utterance for utterance in data.splits[data.fitted_on] if utterance.id not in ids]
    return replace(data, splits={"train": kept, "dev": []}, trees=trees or data.trees)


def _examples(
    data: TrainingData, utterances: Sequence[Utterance], parsing: ListScorer
) -> list[Example]:
    if not utterances and parsing.parser:
        return [Example(data.normaliser(tree.words), tree) for tree in data.trees]
    sentences = [utterance.words for utterance in utterances]
    parses = parsing.parser.parse(sentences) if parsing.parser else [None] * len(sentences)
    return [
        Example(
            u.words, parse.tree if parse else None, u.meaning, u.nbest.context if u.nbest else ()
        )
        for u, parse in zip(utterances, parses, strict=True)
    ]


def _contests(utterances: Sequence[Utterance], parsing: ListScorer) -> list[Contest]:
    if not (lists := lists_of(utterances)):
        return []
    scored, units = parsing(lists), parsing.normaliser.settings.units
    labelled = LabelledLists.compare(scored, utterances, parsing.objective, units)
    scores = np.split(labelled.training_scores(), scored.table.starts[1:])
    return [Contest(group, own.tolist()) for group, own in zip(scored.groups, scores, strict=True)]


@contextmanager
def _repeats_silenced() -> Iterator[None]:
    """Each fold would only say again what fitting on all the data has said."""
    logger = logging.getLogger("rescore")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
