"""Reads the files of `rescore eval` and pairs each system's output with the references."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.numbers import has_digit
from rescore.core.spacing import has_no_break_space, split_words
from rescore.core.spelling import composed
from rescore.core.style import match_style
from rescore.evaluation.ids import check_ids, doubt_about_ids, in_case_of
from rescore.evaluation.systems import MeaningSystem, System, TimedSystem, WordSystem
from rescore.formats import stm, trn
from rescore.formats.answers import Output, holds_other_lists, is_json, read_answers, read_output
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.options import ListOptions
from rescore.formats.references import (
    RepeatedId,
    Texts,
    line_of,
    read_meanings,
    read_texts,
    read_texts_by_line,
    read_word_map,
    without_sentence_marks,
)

logger = logging.getLogger(__name__)

_UTTERANCES_THAT_SHOW_STYLE = 300
_CONSEQUENCES = {"all": "counted as no answer and as deletions", "present": "left out"}
_BY_LINE = "If the files have no ids, pair them line by line with --by-line"


@dataclass(frozen=True)
class Files:
    """The references, one or two outputs, and the options that say how to read and pair them."""

    ref: str
    hyps: Sequence[str]
    mode: str
    options: ListOptions
    by_line: bool = False
    trust_ids: bool = False
    are_lists: bool = False
    holds_references: bool = False

    @property
    def encoding(self) -> str | None:
        return self.options.encoding


@dataclass(frozen=True)
class Scored:
    """A system beside the references, and what else its files held."""

    system: System
    output: Output = field(default_factory=Output)
    speakers: Mapping[str, str] = field(default_factory=dict)
    common_phrases: Sequence[str] = ()


def score_meanings(files: Files) -> list[Scored]:
    references = read_meanings(files.ref, files.encoding)
    outputs = [read_answers(path, files.encoding) for path in files.hyps]
    ids, missing = _scored_ids(references, outputs, files)
    meant = [references[id] for id in ids]
    scored = []
    for output, absent in zip(outputs, missing, strict=True):
        answers, accepted = zip(*(output.get(id, (frozenset(), False)) for id in ids), strict=True)
        scored.append(Scored(MeaningSystem(meant, answers, accepted, absent)))
    return scored


def score_words(files: Files, spelling: Mapping[str, Any], phrases: str | None) -> list[Scored]:
    """`spelling` has those options for normalising that were given."""
    if not (files.by_line or files.holds_references) and stm.is_stm(files.ref, files.encoding):
        scored = _score_segments(files, {"case": "lower", **spelling})
    else:
        scored = _score_texts(files, spelling)
    return scored if phrases is None else _with_phrases(scored, phrases, files)


def _score_texts(files: Files, spelling: Mapping[str, Any]) -> list[Scored]:
    normaliser = _normaliser(spelling, files.encoding)
    references, outputs = _read_by_line(files) if files.by_line else _read_by_id(files)
    ids, missing = _scored_ids(references.by_id, [output.texts for output in outputs], files)
    said = _in_order(ids, references.by_id)
    if 2 * sum("=" in text for text in said[:100]) > len(said[:100]):
        logger.warning("the references look like meanings; score these with --meanings")
    scored = []
    for output, absent in zip(outputs, missing, strict=True):
        heard = _in_order(ids, output.texts)
        _warn_of_style(said, heard, normaliser.settings, spelling)
        system = WordSystem(ids, said, heard, references.choices, normaliser, absent)
        scored.append(Scored(system, output))
    return scored


def _score_segments(files: Files, spelling: Mapping[str, Any]) -> list[Scored]:
    """CTM against STM. What a system can lack is a whole channel of a recording."""
    if files.are_lists:
        raise RescoreError("the oracle needs references by id, and this is STM", files.ref)
    normaliser = _normaliser(spelling, files.encoding)
    segments = stm.read_stm(files.ref, files.encoding)
    outputs = [stm.read_tracks(path, files.encoding) for path in files.hyps]
    lines = {segment.track: segment.line for segment in segments}
    tracks = set(_scored_ids(lines, outputs, files, lines.get)[0])
    kept = [at for at, each in enumerate(segments) if each.is_scored and each.track in tracks]
    speakers = {segments[at].id: segments[at].speaker for at in kept}
    said = [segments[at].words for at in kept]
    scored = []
    for output in outputs:
        cut = stm.cut_to_segments(segments, output)
        heard = [cut[at] for at in kept]
        texts = ([*map(trn.first_choice, side)] for side in (said, heard))
        _warn_of_style(next(texts), next(texts), normaliser.settings, spelling)
        absent = sum(each.is_scored and each.track not in output for each in segments)
        system = TimedSystem(list(speakers), said, heard, normaliser, absent)
        scored.append(Scored(system, speakers=speakers))
    return scored


def _normaliser(spelling: Mapping[str, Any], encoding: str | None) -> Normaliser:
    replacements = read_word_map(spelling["map"], encoding) if "map" in spelling else {}
    settings: dict[str, Any] = {**spelling, "map": replacements}
    try:
        return Normaliser(NormaliseSettings(**settings))
    except ValueError as error:
        raise RescoreError(str(error)) from error


def _read_by_line(files: Files) -> tuple[Texts, list[Output]]:
    """A line that is missing would shift all those after it, so the counts must agree."""
    paths = (files.ref, *files.hyps)
    sides = [read_texts_by_line(path, files.encoding).by_id for path in paths]
    count = min(map(len, sides))
    for side, path in zip(sides, paths, strict=True):
        if any(text.strip() for text in list(side.values())[count:]):
            shortest = paths[[len(each) for each in sides].index(count)]
            cause = f"there are {len(side):,} lines here and {count:,} in {shortest}"
            raise RescoreError(f"{cause}; an empty text needs a blank line", path, count + 1)
    said, *heard = (dict(list(side.items())[:count]) for side in sides)
    return Texts(said), [Output(texts) for texts in heard]


def _read_by_id(files: Files) -> tuple[Texts, list[Output]]:
    try:
        references = _references(files)
        outputs = [_output(path, files) for path in files.hyps]
    except RepeatedId as error:
        raise RescoreError(f"{error.cause}. {_BY_LINE}", error.path, error.line) from error
    if references.is_trn:  # sclite ignores the case of ids, and NIST's own files rely on it
        return references, [_with_ids_of(references.by_id, output) for output in outputs]
    doubt = doubt_about_ids(references.by_id)
    if doubt and not files.trust_ids and not any(output.names_ids for output in outputs):
        if references.by_id.keys().isdisjoint(outputs[0].texts):
            doubt = f"no id matches, and {doubt}"
        raise RescoreError(f"{doubt}. {_BY_LINE}; if these are ids, give --ids", files.ref, 1)
    return references, outputs


def _with_ids_of(references: Collection[str], output: Output) -> Output:
    return replace(
        output,
        texts=in_case_of(references, output.texts),
        lists=in_case_of(references, output.lists),
        phrases=in_case_of(references, output.phrases),
    )


def _references(files: Files) -> Texts:
    if not files.holds_references:
        return read_texts(files.ref, files.encoding)
    from rescore.formats.lists.reading import references_in

    with looking_ahead(files.ref):
        held = references_in(files.ref, files.options)
    if not held:
        cause = "this file holds no references; give two files, as in `rescore eval REF HYP`"
        raise RescoreError(cause, files.ref)
    return Texts({composed(id): without_sentence_marks(text) for id, text in held.items()})


def _output(path: str, files: Files) -> Output:
    asks_for_lists = replace(files.options, encoding=None) != ListOptions()
    if files.are_lists or files.holds_references or asks_for_lists or Path(path).is_dir():
        return _lists(path, files.options)
    if holds_other_lists(path, files.encoding):
        return _lists(path, files.options)
    return read_output(path, files.encoding)


def _lists(path: str, options: ListOptions) -> Output:
    from rescore.formats.lists.reading import read_lists

    output = Output(names_ids=True)
    for nbest in read_lists(path, options):
        id = composed(nbest.id)
        if id in output.lists:
            raise RescoreError(f"utterance {id!r} has more than one N-best list", path)
        output.lists[id] = [without_sentence_marks(hypothesis.text) for hypothesis in nbest.hyps]
        output.texts[id] = next(iter(output.lists[id]), "")
        if nbest.phrases:
            output.phrases[id] = nbest.phrases
    return output


def _with_phrases(scored: list[Scored], path: str, files: Files) -> list[Scored]:
    from rescore.formats.classes import read_phrases  # it loads YAML

    if is_json(path, files.encoding):
        by_id = read_output(path, files.encoding).phrases
        if not any(id in by_id for id in getattr(scored[0].system, "ids", ())):
            raise RescoreError("no list here has `phrases` for an utterance that is scored", path)
        return [replace(each, output=replace(each.output, phrases=by_id)) for each in scored]
    phrases = read_phrases(path, files.encoding)
    if not phrases:
        raise RescoreError("there are no phrases here", path)
    return [replace(each, common_phrases=phrases) for each in scored]


def _warn_of_style(
    said: Sequence[str], heard: Sequence[str], settings: NormaliseSettings, given: Collection[str]
) -> None:
    """Names the options that would keep differences of writing from counting as errors."""
    step = 1 + len(said) // _UTTERANCES_THAT_SHOW_STYLE
    sides = said[::step], heard[::step]
    explicit = {*given, *(["segment"] if "units" in given else [])}
    if not has_digit("".join([*sides[0], *sides[1]])):
        explicit.add("numbers")  # which saves looking for the language
    pairs = [(split_words(a), split_words(b)) for a, b in zip(*sides, strict=True)]
    match = match_style(settings, pairs, explicit=explicit)
    options = [
        "--units mixed" if key == "segment" else f"--{key} {getattr(match.settings, key)}"
        for key in match.differences
        if key != "numbers" or match.settings.numbers != "keep"
    ]
    if options:
        advice = " ".join(options).replace("--case upper", "--case lower")
        logger.warning("%s, which inflates the error rate; score with %s", match.cause, advice)
    joined = [any(has_no_break_space(word) for pair in pairs for word in pair[n]) for n in (0, 1)]
    if joined[0] != joined[1]:
        side = "references" if joined[0] else "hypotheses"
        logger.warning("only the %s have no-break spaces, which join words as in Kaldi", side)


def _in_order(ids: list[str], texts: dict[str, str]) -> list[str]:
    """Files mostly have one order already, and comparing is much quicker than looking up."""
    return list(texts.values()) if ids == list(texts) else [texts.get(id, "") for id in ids]


def _line_in(files: Files, id: str) -> int | None:
    return None if files.holds_references else line_of(files.ref, id, files.encoding)


def _scored_ids(
    references: Collection[str],
    outputs: Sequence[Collection[str]],
    files: Files,
    place: Callable[[str], int | None] | None = None,
) -> tuple[list[str], list[int]]:
    """The same ids for every system, so that they can be compared; and how many each lacks."""
    if place is None:
        place = partial(_line_in, files)
    consequence = _CONSEQUENCES.get(files.mode)
    missing = []
    for output, path in zip(outputs, files.hyps, strict=True):
        if not output:
            raise RescoreError("there are no utterances here", path)
        what = f"line in {path}"
        missing.append(check_ids(references, output, files.ref, place, what, consequence))
    skipped = set().union(*missing) if files.mode == "present" else ()
    ids = [id for id in references if id not in skipped] if skipped else list(references)
    if not ids:
        raise RescoreError("the two systems have no utterance in common", files.hyps[-1])
    return ids, list(map(len, missing))
