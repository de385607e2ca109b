"""Warnings about data that trains without complaint and yet is probably not what was meant."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rescore.core.columns import PARSE, RANK, WORDS
from rescore.core.errors import suggest
from rescore.core.meaning import Meaning
from rescore.core.table import ScoreTable
from rescore.core.utterance import Utterance
from rescore.evaluation.outcomes import Objective
from rescore.rescoring.decision import acoustic_column
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.list_scorer import ListScorer
from rescore.training.config.schema import Config, Rejection
from rescore.training.data import TrainingData
from rescore.training.overlap import overlap

logger = logging.getLogger(__name__)

FEW_LISTS = 50
FOREIGN_ATOMS = 0.2
GIVEAWAY_SHARE, FEWEST_HARD_LISTS = 0.95, 8


def transcript_meanings(utterances: Sequence[Utterance], scorer: ListScorer) -> list[Meaning]:
    """What the grammar makes of the transcripts; nothing where there are no labels to compare."""
    if scorer.objective != "meaning" or not scorer.parser:
        return []
    return scorer.parser.meanings(u.words for u in utterances if u.meaning is not None)


def check_atoms(utterances: Sequence[Utterance], scorer: ListScorer) -> None:
    labelled = {atom for utterance in utterances for atom in utterance.meaning or ()}
    given = Counter(
        a for meaning in transcript_meanings(utterances, scorer) for a in sorted(meaning)
    )
    foreign = [atom for atom, _ in given.most_common() if atom not in labelled]
    if labelled and sum(given[atom] for atom in foreign) > FOREIGN_ATOMS * given.total():
        logger.warning(
            "the grammar gives %d atoms that no labelled meaning has, so they are always wrong, "
            "such as %r; %s Spell them alike in the meanings, the classes and the rules",
            len(foreign),
            foreign[0],
            suggest(foreign[0], labelled)[:200],
        )


def check_settings(config: Config, table: ScoreTable, objective: Objective) -> None:
    table.check_names([*config.weights, *config.sweep.weights])
    main, own = acoustic_column(table), table.names[: table.names.index(WORDS)]
    if config.tuning.method == "fixed" and own and not any(map(config.weights.get, (*own, RANK))):
        logger.warning(
            "the recogniser's score has no weight, since `method: fixed` counts only the columns "
            "under `weights`; add `%s: 1` there",
            main,
        )
    elif config.weights and main not in config.weights and main != "acoustic" and len(own) > 1:
        logger.info("Fixed weights are beside 1 for %r, which best explains the order.", main)
    if config.system == "auto" and config.applies_paper_system:
        logger.warning(
            "`%s` swaps the full system for the paper's simpler rule, condition D, which often "
            "scores lower; add `system: full` to keep the full system, or `system: paper` to "
            "confirm the swap",
            "weights" if config.weights else "rejection",
        )
    if objective == "wer" and config.rejection != Rejection():
        logger.warning("`rejection` has no effect, because the objective 'wer' never rejects")


def check_lists(
    data: TrainingData, config: Config, lists: Mapping[str, LabelledLists], tuning: LabelledLists
) -> None:
    if len(tuning) < FEW_LISTS:
        cause = f"too few lists ({len(tuning)})"
        logger.warning("%s to trust the weights or confidences tuned on them", cause)
    for name in _giveaways(tuning):
        logger.warning(
            "the lists' score %r all but gives the answer; if it was worked out from the "
            "references, remove it, since new lists will not have it",
            name,
        )
    for name, own in lists.items():
        for leak in overlap(name, data, config).leaks:
            logger.warning("%s, so the scorers will be trusted too much", leak)
        spoken = [candidate for candidate in own.scored.candidates if candidate.words]
        if PARSE in own.table.names and (lost := sum(c.parse is None for c in spoken)):
            share = 100 - 100 * lost / len(spoken)
            logger.info("The grammar parses %.1f%% of the hypotheses of %s.", share, name)


def _giveaways(lists: LabelledLists) -> Iterator[str]:
    """The recogniser's scores that, up or down, find the best row wherever the first is not it."""
    table = lists.table
    fewest = np.minimum.reduceat(lists.word_errors, table.starts)
    is_hard = lists.word_errors[table.starts] > fewest
    if is_hard.sum() < FEWEST_HARD_LISTS:
        return
    for name in table.names[: table.names.index(WORDS)]:
        for sign in (1, -1):
            is_best = lists.word_errors[table.best_rows(sign * table.column(name))] == fewest
            marks_exact = (lists.word_errors == 0) == (sign * table.column(name) > min(sign, 0))
            finds_best = min(is_best[is_hard].mean(), is_best.mean()) >= GIVEAWAY_SHARE
            if finds_best or marks_exact.all():
                yield name
                break
