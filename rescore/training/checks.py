"""Warnings about data that trains without complaint and yet is probably not what was meant."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence

from rescore.core.errors import suggest
from rescore.core.meaning import Meaning
from rescore.rescoring.knowledge import Knowledge
from rescore.training.data import Utterance

logger = logging.getLogger(__name__)

FEW_LISTS = 50
FOREIGN_ATOMS = 0.2


def transcript_meanings(utterances: Sequence[Utterance], knowledge: Knowledge) -> list[Meaning]:
    """What the grammar makes of the transcripts; nothing where there are no labels to compare."""
    if knowledge.objective != "meaning" or not knowledge.parser:
        return []
    return knowledge.parser.meanings(u.words for u in utterances if u.meaning is not None)


def check_atoms(utterances: Sequence[Utterance], knowledge: Knowledge) -> None:
    labelled = {atom for utterance in utterances for atom in utterance.meaning or ()}
    given = Counter(
        a for meaning in transcript_meanings(utterances, knowledge) for a in sorted(meaning)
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


def count_shared(fitted: Sequence[Utterance], other: Sequence[Utterance]) -> int:
    """The utterances that are in both, with the same id and the same words."""
    seen = {(utterance.id, utterance.words) for utterance in fitted}
    return sum((utterance.id, utterance.words) in seen for utterance in other)


def check_size(lists: int) -> None:
    if lists < FEW_LISTS:
        logger.warning(
            "too few lists (%d) to trust the weights or confidences tuned on them", lists
        )
