"""Reads the files of `rescore eval` and pairs each system's output with the references."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.evaluation.alignment import align_with_operations
from rescore.evaluation.ids import check_ids, in_case_of, warn_of_case
from rescore.evaluation.systems import MeaningSystem, WordSystem
from rescore.formats.answers import read_answer_texts, read_answers
from rescore.formats.references import (
    line_of,
    read_meanings,
    read_speakers,
    read_texts,
    read_word_map,
)


def normaliser_from(encoding: str | None, word_map: str | None, **settings: Any) -> Normaliser:
    replacements = read_word_map(word_map, encoding) if word_map else {}
    try:
        return Normaliser(NormaliseSettings(map=replacements, **settings))
    except ValueError as error:
        raise RescoreError(str(error)) from error


def score_words(
    ref: str, paths: Sequence[str], mode: str, encoding: str | None, normaliser: Normaliser
) -> list[WordSystem]:
    references = read_texts(ref, encoding)
    outputs = [read_answer_texts(path, encoding) for path in paths]
    if references.is_trn:  # sclite ignores the case of ids, and NIST's own files rely on it
        outputs = [in_case_of(references.by_id, output) for output in outputs]
    ids, missing = _scored_ids(references.by_id, outputs, [ref, *paths], mode, encoding)
    said = _in_order(ids, references.by_id)
    systems = []
    for output, absent in zip(outputs, missing, strict=True):
        heard = _in_order(ids, output)
        if normaliser.settings.case == "keep":
            warn_of_case(map(str.split, said), map(str.split, heard), "fold it with --case lower")
        systems.append(WordSystem(ids, said, heard, references.choices, normaliser, absent))
    return systems


def score_meanings(
    ref: str, paths: Sequence[str], mode: str, encoding: str | None
) -> list[MeaningSystem]:
    references = read_meanings(ref, encoding)
    outputs = [read_answers(path, encoding) for path in paths]
    ids, missing = _scored_ids(references, outputs, [ref, *paths], mode, encoding)
    meant = [references[id] for id in ids]
    systems = []
    for output, absent in zip(outputs, missing, strict=True):
        answers, accepted = zip(*(output.get(id, (frozenset(), False)) for id in ids), strict=True)
        systems.append(MeaningSystem(meant, answers, accepted, absent))
    return systems


def details(
    system: WordSystem, alignments: bool, speakers: str | None, encoding: str | None
) -> str:
    """In the layouts of Kaldi's `per_utt` and `per_spk`, each after a blank line."""
    from rescore.formats.kaldi.wer_details import GAP, per_speaker, per_utterance

    aligned = {
        id: align_with_operations(*tokens, GAP)
        for id, tokens in zip(system.ids, system.pairs(), strict=True)
    }
    tables = [per_speaker(aligned, read_speakers(speakers, encoding))] if speakers else []
    tables += [per_utterance(aligned)] if alignments else []
    return "".join(f"\n{table}" for table in tables)


def _in_order(ids: list[str], texts: dict[str, str]) -> list[str]:
    """Files mostly have one order already, and comparing is much quicker than looking up."""
    return list(texts.values()) if ids == list(texts) else [texts.get(id, "") for id in ids]


def _scored_ids(
    references: Collection[str],
    outputs: Sequence[Collection[str]],
    paths: Sequence[str],
    mode: str,
    encoding: str | None,
) -> tuple[list[str], list[int]]:
    """The same ids for every system, so that they can be compared; and how many each lacks."""
    ref, *hyps = paths
    place = partial(line_of, ref, encoding=encoding)
    consequence = {"all": "counted as no answer and as deletions", "present": "left out"}.get(mode)
    missing = []
    for output, path in zip(outputs, hyps, strict=True):
        if not output:
            raise RescoreError("there are no utterances here", path)
        missing.append(check_ids(references, output, ref, place, f"line in {path}", consequence))
    skipped = set().union(*missing) if mode == "present" else ()
    ids = [id for id in references if id not in skipped] if skipped else list(references)
    if not ids:
        raise RescoreError("the two systems have no utterance in common", hyps[-1])
    return ids, list(map(len, missing))
