"""Fits the knowledge sources, and scores splits honestly with them."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from rescore.core.progress import track
from rescore.core.table import Ints
from rescore.grammar.parser import Parser
from rescore.rescoring.knowledge import Knowledge
from rescore.rescoring.meanings.training import fit_pool
from rescore.rescoring.rescorer import batches
from rescore.rescoring.sheet import Sheet
from rescore.scorers.base import Contest, Corpus, Example
from rescore.scorers.panel import Panel
from rescore.training.data import Utterance, lists_of
from rescore.training.sources import Sources
from rescore.training.trial import Trial
from rescore.tuning.folds import held_out_masks


def fit_knowledge(sources: Sources, untrained: Knowledge) -> Knowledge:
    config, (grammar, classes) = sources.config, sources.grammar_and_classes
    parsing = replace(untrained, parser=Parser(grammar) if grammar else None)
    utterances = with_meanings(sources.utterances, parsing)
    contests = _contests(utterances, parsing)
    corpus = Corpus(_examples(sources, utterances, parsing), contests, classes, parsing.normaliser)
    pool = None
    if parsing.objective == "meaning" and config.answers.pooled:
        meanings = [u.meaning or frozenset() for u in utterances if u.nbest is not None]
        pool = fit_pool(corpus, meanings, parsing.inputs)
    fitted = replace(parsing, panel=Panel.fit(corpus, config.scorers), pool=pool)
    taken = {*fitted.shadowed, *chain.from_iterable(fitted.columns_by_scorer().values())}
    return replace(fitted, shadowed=tuple(name for name in fitted.inputs if name in taken))


def with_meanings(utterances: Sequence[Utterance], knowledge: Knowledge) -> list[Utterance]:
    """Where no meaning is given, that of the parsed transcript stands in."""
    parser = knowledge.parser
    if (
        not parser
        or not parser.grammar.gives_meanings
        or all(u.meaning is not None for u in utterances)
    ):
        return list(utterances)
    meanings = parser.meanings(utterance.words for utterance in utterances)
    return [replace(u, meaning=meaning) for u, meaning in zip(utterances, meanings, strict=True)]


def try_knowledge(knowledge: Knowledge, utterances: Sequence[Utterance], folds: Ints) -> Trial:
    """Honest only if the knowledge was fitted on other utterances."""
    parts = track(list(batches(lists_of(utterances))), "Scoring lists")
    sheet = Sheet.concatenate([knowledge.score(part) for part in parts])
    return Trial.judge(sheet, utterances, knowledge, folds)


def cross_fit(
    sources: Sources, knowledge: Knowledge, folds: Ints, columns: Sequence[str]
) -> tuple[Trial, list[Utterance]]:
    """Scores each fold of the sources' own lists with a grammar and scorers fitted on the others.

    Returns the utterances too, in the trial's order.
    """
    utterances = with_meanings(sources.utterances, knowledge)
    trials, order = [], []
    for held_out in track(list(held_out_masks(folds)), "Cross-fitting"):
        own = list(compress(utterances, held_out))
        with _repeats_silenced():
            fitted = fit_knowledge(sources.without(own), knowledge)
        trials.append(try_knowledge(fitted, own, folds[held_out]).with_columns(columns))
        order += own
    return Trial.concatenate(trials), order


def _examples(
    sources: Sources, utterances: Sequence[Utterance], parsing: Knowledge
) -> list[Example]:
    if not utterances and parsing.parser:
        return [Example(parsing.normaliser(tree.words), tree) for tree in sources.trees]
    sentences = [utterance.words for utterance in utterances]
    parses = parsing.parser.parse(sentences) if parsing.parser else [None] * len(sentences)
    return [
        Example(
            u.words, parse.tree if parse else None, u.meaning, u.nbest.context if u.nbest else ()
        )
        for u, parse in zip(utterances, parses, strict=True)
    ]


def _contests(utterances: Sequence[Utterance], parsing: Knowledge) -> list[Contest]:
    lists = lists_of(utterances)
    if not lists:
        return []
    parsing = replace(parsing, panel=Panel({}), pool=None)
    groups, positions = parsing.analyse(lists)
    sheet = parsing.sheet(groups, positions)
    judged = Trial.judge(sheet, utterances, parsing, np.zeros(len(lists), np.int64)).judged
    scores = np.split(judged.training_scores(parsing.objective), sheet.table.starts[1:])
    return [Contest(group, own.tolist()) for group, own in zip(groups, scores, strict=True)]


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
