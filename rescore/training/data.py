"""The utterances of a split, with their references."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.meaning import Meaning
from rescore.core.nbest import NBestList, Words
from rescore.core.normalise import Normaliser
from rescore.core.progress import track
from rescore.core.table import Ints
from rescore.evaluation.ids import check_ids, warn_of_case
from rescore.formats.lists.reading import read_lists
from rescore.formats.references import line_of, read_meanings, read_speakers, read_transcripts
from rescore.training.config.schema import Config, Split
from rescore.tuning.folds import block_folds, speaker_folds


@dataclass(frozen=True, slots=True)
class Utterance:
    """`words` are normalised. `nbest` is None only in a split that has no lists at all."""

    id: str
    words: Words
    meaning: Meaning | None
    speaker: str | None
    nbest: NBestList | None


def read_utterances(name: str, config: Config) -> list[Utterance]:
    """In the order of the transcripts; none if the split has no transcripts."""
    split, encoding = config.splits[name], config.lists.encoding
    if split.text is None:
        if split.meaning or (split.nbest and name != "test"):
            raise RescoreError(f"`{name}` needs `text`, the file of what was really said")
        return []
    normalise = Normaliser(config.normalise)
    texts = {id: normalise(words) for id, words in read_transcripts(split.text, encoding).items()}
    if not texts:
        raise RescoreError("there are no utterances here", split.text)
    lists = _lists(split, config, texts, normalise) if split.nbest else {}
    meanings = read_meanings(split.meaning, encoding) if split.meaning else {}
    if split.meaning and (lacking := next((id for id in texts if id not in meanings), None)):
        raise RescoreError(
            f"utterance {lacking!r} is not in {split.meaning}; "
            "where no answer is right, give the id alone there",
            split.text,
            line_of(split.text, lacking, encoding),
        )
    speakers = _speakers(split.speakers, split.text, encoding)
    return [
        Utterance(id, words, meanings.get(id), speakers.get(id), lists.get(id))
        for id, words in texts.items()
    ]


def lists_of(utterances: Sequence[Utterance]) -> list[NBestList]:
    return [utterance.nbest for utterance in utterances if utterance.nbest is not None]


def folds_of(utterances: Sequence[Utterance], count: int) -> Ints:
    if all(utterance.speaker is None for utterance in utterances):
        return block_folds(len(utterances), count)
    return speaker_folds([utterance.speaker or utterance.id for utterance in utterances], count)


def _lists(
    split: Split, config: Config, texts: dict[str, Words], normalise: Normaliser
) -> dict[str, NBestList]:
    """A list for every transcript; an empty one where the recogniser gave none."""
    assert split.nbest and split.text
    found = list(track(read_lists(split.nbest, config.lists.options(split)), "Reading lists"))
    find_line = partial(line_of, split.text, encoding=config.lists.encoding)
    missing = check_ids(texts, [nbest.id for nbest in found], split.text, find_line)
    if not any(nbest.hyps for nbest in found):
        raise RescoreError("every list is empty", split.nbest)
    firsts = (normalise(nbest.hyps[0].words) for nbest in found if nbest.hyps)
    warn_of_case(texts.values(), firsts, "set `normalise: {case: lower}` to fold it")
    return {nbest.id: nbest for nbest in found} | {id: NBestList(id, ()) for id in missing}


def _speakers(named: Path | None, text: Path, encoding: str | None) -> dict[str, str]:
    """A Kaldi data directory keeps `utt2spk` beside `text`."""
    beside = text.with_name("utt2spk")
    path = named or (beside if beside.is_file() else None)
    return read_speakers(path, encoding) if path else {}
