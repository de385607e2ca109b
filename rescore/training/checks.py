"""Warnings about data that trains without complaint and yet is probably not what was meant."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping, Sequence

from rescore.core.columns import PARSE
from rescore.core.errors import suggest
from rescore.core.meaning import Meaning
from rescore.core.table import ScoreTable
from rescore.core.utterance import Utterance
from rescore.evaluation.outcomes import Objective
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.list_scorer import ListScorer
from rescore.training.config.schema import Config, Rejection
from rescore.training.data import TrainingData

logger = logging.getLogger(__name__)

FEW_LISTS = 50
FOREIGN_ATOMS = 0.2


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
    if objective == "wer" and config.rejection != Rejection():
        logger.warning("`rejection` has no effect, because the objective 'wer' never rejects")


def count_shared(data: TrainingData, others: Sequence[Utterance]) -> int:
    """How many of these the scorers are fitted on, with the same id and the same words."""
    seen = {(utterance.id, utterance.words) for utterance in data.splits[data.fitted_on]}
    return sum((utterance.id, utterance.words) in seen for utterance in others)


def check_lists(data: TrainingData, lists: Mapping[str, LabelledLists], tuning_lists: int) -> None:
    if tuning_lists < FEW_LISTS:
        cause = f"too few lists ({tuning_lists})"
        logger.warning("%s to trust the weights or confidences tuned on them", cause)
    for name, own in lists.items():
        if name != data.fitted_on and (shared := count_shared(data, own.utterances)):
            cause = f"{shared} utterances of {name} are also in {data.fitted_on}"
            logger.warning("%s, so the scorers will be trusted too much", cause)
        spoken = [candidate for candidate in own.scored.candidates if candidate.words]
        if PARSE in own.table.names and (lost := sum(c.parse is None for c in spoken)):
            share = 100 - 100 * lost / len(spoken)
            logger.info("The grammar parses %.1f%% of the hypotheses of %s.", share, name)
