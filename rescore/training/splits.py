"""Joins the lists, transcripts, meanings and speakers of a split into utterances."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes, Meaning
from rescore.core.nbest import NBestList, Words
from rescore.core.normalise import Normaliser
from rescore.core.progress import track
from rescore.core.spacing import split_words
from rescore.core.spelling import composed
from rescore.core.utterance import Utterance
from rescore.evaluation.ids import check_ids, warn_of_case
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.reading import read_lists, references_in
from rescore.formats.references import line_of, read_meanings, read_speakers, read_transcripts
from rescore.rescoring.evidence import spans_of, spellings_of
from rescore.training.config.schema import Split

# What a program holds in memory in place of the split's files: `nbest`, `text` and so on.
Given = Mapping[str, Any]


def read_utterances(
    name: str, split: Split, options: ListOptions, normalise: Normaliser
) -> list[Utterance]:
    """A split that is only measured on; none if it has no references."""
    return normalised(read_split(name, split, options, {}), normalise, Classes())


def read_split(name: str, split: Split, options: ListOptions, given: Given) -> list[Utterance]:
    """The utterances in the order of the references, with their words as written."""
    texts, meanings = transcripts_of(split, options, given), _meanings(split, options, given)
    has_lists = bool(split.nbest) or "nbest" in given
    if texts is None and meanings is None and (name == "test" or not has_lists):
        return []
    if texts is None and not has_lists:
        raise RescoreError(f"`{name}` has `meaning`, and so needs `text` or `nbest` too")
    found = _lists(split, options, given) if has_lists else []
    references = texts if texts is not None else meanings
    if references is None:
        if len({hyp.system for nbest in found for hyp in nbest.hyps}) < 2:
            raise RescoreError(f"`{name}` needs `text`, what was really said, or `meaning`")
        return [Utterance(nbest.id, (), nbest=nbest, is_transcribed=False) for nbest in found]
    path = (split.text if texts is not None else split.meaning) or split.nbest
    is_file = bool(split.text if texts is not None else split.meaning)
    place = path or f"{name}.{'text' if texts is not None else 'meaning'}"
    find_line = partial(line_of, place, encoding=options.encoding) if is_file else lambda _: None
    if not references:
        raise RescoreError("there are no utterances here", place)
    lists = {composed(str(nbest.id)): nbest for nbest in found}
    if has_lists:
        missing = check_ids(
            references, [composed(str(nbest.id)) for nbest in found], place, find_line
        )
        lists |= {id: NBestList(id, ()) for id in missing}
    if meanings is not None and (lacking := [id for id in references if id not in meanings]):
        cause = f"utterance {lacking[0]!r} is not in {split.meaning or 'the meanings'}"
        advice = "where no answer is right, give the id alone there"
        raise RescoreError(f"{cause}; {advice}", place, find_line(lacking[0]))
    speakers = _speakers(split, options, given)
    return [
        Utterance(
            id=id,
            words=texts[id] if texts is not None else (),
            meaning=meanings[id] if meanings is not None else None,
            speaker=speakers.get(id),
            nbest=lists.get(id),
            is_transcribed=texts is not None,
        )
        for id in references
    ]


def transcripts_of(split: Split, options: ListOptions, given: Given) -> dict[str, Words] | None:
    """From the split's `text`, or else from its lists if their file holds them."""
    if split.text:
        return read_transcripts(split.text, options.encoding)
    texts = given.get("text")
    if texts is None and split.nbest:
        texts = references_in(split.nbest, options_for(split, options))
    if texts is None:
        return None
    return {composed(str(id)): tuple(_items(text, id, "transcript")) for id, text in texts.items()}


def normalised(
    utterances: Sequence[Utterance], normalise: Normaliser, classes: Classes
) -> list[Utterance]:
    """Where there is no transcript, the hypothesis that best fits the meaning stands in."""
    found = [
        replace(
            u, words=normalise(u.words) if u.is_transcribed else _stand_in(u, normalise, classes)
        )
        for u in utterances
    ]
    firsts = (normalise(u.nbest.hyps[0].words) for u in found if u.nbest and u.nbest.hyps)
    warn_of_case((u.words for u in found), firsts, "set `normalise: {case: lower}` to fold it")
    return found


def spells(words: Words, atom: str, classes: Classes, normalise: Normaliser) -> bool:
    return bool(spans_of(spellings_of(atom, classes, normalise), words))


def options_for(split: Split, options: ListOptions) -> ListOptions:
    return replace(
        options,
        words=split.words or options.words,
        manifest=split.manifest or options.manifest,
        columns={**options.columns, **split.columns},
    )


def _stand_in(utterance: Utterance, normalise: Normaliser, classes: Classes) -> Words:
    """The first of the hypotheses that spell the most values."""
    heard = [normalise(hyp.words) for hyp in utterance.nbest.hyps] if utterance.nbest else []
    atoms = utterance.meaning or ()
    return max(
        heard, key=lambda w: sum(spells(w, a, classes, normalise) for a in atoms), default=()
    )


def _lists(split: Split, options: ListOptions, given: Given) -> list[NBestList]:
    if split.nbest:
        found = list(track(read_lists(split.nbest, options_for(split, options)), "Reading lists"))
    else:
        found = list(given["nbest"])
        if others := [item for item in found if not isinstance(item, NBestList)]:
            raise RescoreError(f"`nbest` must hold NBestLists, not {type(others[0]).__name__}")
        found = [nbest.first(options.n) for nbest in found]
    if not any(nbest.hyps for nbest in found):
        raise RescoreError("every list is empty", split.nbest)
    return found


def _meanings(split: Split, options: ListOptions, given: Given) -> dict[str, Meaning] | None:
    if split.meaning:
        return read_meanings(split.meaning, options.encoding)
    if "meaning" not in given:
        return None
    return {
        composed(str(id)): frozenset(
            atom.replace(" ", "_") for atom in _items(atoms, id, "meaning")
        )
        for id, atoms in given["meaning"].items()
    }


def _speakers(split: Split, options: ListOptions, given: Given) -> Mapping[str, str]:
    """A Kaldi data directory keeps `utt2spk` beside `text`."""
    references = split.text or split.meaning
    beside = references.with_name("utt2spk") if references else None
    path = split.speakers or (beside if beside and beside.is_file() else None)
    if "speakers" in given or not path:
        return {
            composed(str(id)): str(speaker) for id, speaker in given.get("speakers", {}).items()
        }
    return read_speakers(path, options.encoding)


def _items(value: object, id: str, what: str) -> list[str]:
    items = split_words(value) if isinstance(value, str) else value
    if isinstance(items, Iterable) and not isinstance(items, Mapping):
        items = list(items)
        if all(isinstance(item, str) for item in items):
            return [composed(item) for item in items]
    raise RescoreError(f"the {what} of {id!r} must be a string or strings, not {value!r:.60}")
