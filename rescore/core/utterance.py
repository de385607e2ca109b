"""An utterance with its references."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from rescore.core.meaning import Meaning
from rescore.core.nbest import NBestList, Words


@dataclass(frozen=True, slots=True)
class Utterance:
    """`words` are the normalised transcript or, unless `is_transcribed`, a hypothesis in its place.

    `nbest` is None only in a split with no lists.
    """

    id: str
    words: Words
    meaning: Meaning | None = None
    speaker: str | None = None
    nbest: NBestList | None = None
    is_transcribed: bool = True


def lists_of(utterances: Iterable[Utterance]) -> list[NBestList]:
    return [utterance.nbest for utterance in utterances if utterance.nbest is not None]
