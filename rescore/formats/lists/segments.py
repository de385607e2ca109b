"""What the JSON of speech services shares: a recording comes in segments, each with alternatives.

A format says where in a document its segments lie. `read_segments` names them and makes the lists.
Keys are compared in lower case and without `_`, since each service's clients spell them apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from typing import Any, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList, Segment
from rescore.formats.io.files import Source
from rescore.formats.io.folders import files_of, id_from_name
from rescore.formats.io.json_values import read_json_values
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.io.pipes import is_stream
from rescore.formats.lists.base import ListChecker, Word, log_confidence
from rescore.formats.lists.checks import clean_atoms, clean_id
from rescore.formats.lists.options import ListOptions

JSON_ENDINGS = (".json", ".jsonl")
AUDIO_ENDINGS = (".wav", ".flac", ".mp3", ".ogg", ".opus", ".m4a", ".sph")

Record = dict[str, Any]


class Alternative(NamedTuple):
    text: object
    scores: Mapping[str, Any]
    words: Sequence[Word] = ()


class Part(NamedTuple):
    """A segment as a document gives it. `recording` is the service's name for the audio."""

    alternatives: Sequence[Alternative]
    start: float | None = None
    end: float | None = None
    channel: object = None
    recording: object = None


class _Placed(NamedTuple):
    """`name` is the recording's, or None if only the file's name can tell it."""

    name: str | None
    line: int
    part: Part
    context: Sequence[str]


PartsOf = Callable[[Record], Iterable[Part]]


def read_segments(source: Source, options: ListOptions, parts_of: PartsOf) -> Iterator[NBestList]:
    """A recording's only segment has the recording's name as its id, and several get numbers."""
    checker = ListChecker(source)
    for path in files_of(source, JSON_ENDINGS):
        checker.path = path
        documents = _documents(path, options, parts_of)
        counts: Counter[str] = Counter()
        file = "utterance" if is_stream(path) else id_from_name(path, (*JSON_ENDINGS, ".txt"))
        # A pipe's document is answered at once; in a file, the next one may go on with it.
        for batch in documents if is_stream(path) else [chain.from_iterable(documents)]:
            for given, group in groupby(batch, lambda placed: placed.name):
                name = given or file
                parts, is_whole = _without_silence(group, checker)
                is_whole = is_whole and name not in counts and bool(given or not is_stream(path))
                for placed in parts:
                    counts[name] += 1
                    id = name if is_whole else f"{name}_{counts[name]}"
                    yield _nbest(id, name, placed, checker)
        if not counts and not is_stream(path):
            checker.warn(f"there is no final result, so {file!r} has no hypothesis")
            yield checker.nbest(file, [], None)


def objects(record: Mapping[str, Any], key: str, required: bool = False) -> list[Record]:
    """The objects under a key, which holds a list of them, or one."""
    value = need(record, key) if required else record.get(key)
    items = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(item, dict) for item in items):
        raise RescoreError(f"{key!r} must hold JSON objects, not {shorten(value)}")
    return [_with_plain_keys(item) for item in items]


def first(record: Mapping[str, Any], *keys: str) -> Record:
    """The first object at the end of a path of keys, or an empty one. It never fails."""
    found = _with_plain_keys(record)
    for key in keys:
        value = found.get(key)
        value = value[0] if isinstance(value, list) and value else value
        found = _with_plain_keys(value) if isinstance(value, dict) else {}
    return found


def need(record: Mapping[str, Any], key: str) -> Any:
    if key not in record:
        raise RescoreError(f"expected {key!r} in {shorten(record)}")
    return record[key]


def number(record: Mapping[str, Any], *keys: str) -> float | None:
    """The finite number under the first of the keys that has a value."""
    for key in keys:
        if record.get(key) is not None:
            value = parse_score(record[key], "", None, repr(key))
            if abs(value) > 1e100:
                raise RescoreError(f"{key!r} is {shorten(record[key])}, which is out of range")
            return value
    return None


def confidence_score(confidence: float | None) -> dict[str, float | None]:
    if confidence is not None and not 0 <= confidence < 1.01:
        raise RescoreError(f"a confidence must be from 0 to 1, not {confidence}")
    return {"confidence": log_confidence(confidence)}


def timed_words(record: Record, key: str, *confidence_keys: str) -> list[Word]:
    """Words in the commonest layout: objects with `word`, `start` and `end`."""
    return [
        Word(
            str(word.get("word", word.get("text"))),
            number(word, "start"),
            number(word, "end"),
            number(word, *confidence_keys),
        )
        for word in objects(record, key)
    ]


def _with_plain_keys(record: Mapping[str, Any]) -> Record:
    return {key.lower().replace("_", ""): value for key, value in record.items()}


def _documents(path: Source, options: ListOptions, parts_of: PartsOf) -> Iterator[list[_Placed]]:
    by_file = options.fields.get("id") == "file"
    for line, value in read_json_values(path, options.encoding, lenient=True):
        if isinstance(value, list) and "transcript" in first({"items": value}, "items"):
            value = {"alternatives": value}  # a browser's result is a bare array of alternatives
        try:
            for document in objects({"the file": value}, "the file"):
                context = clean_atoms(document.get("context"), "'context'", path, line)
                placed = []
                for part in parts_of(document):
                    given = None if by_file else part.recording
                    given = "_".join(given.split()) if isinstance(given, str) else given
                    name = None if given in (None, "") else clean_id(given, path, line)
                    placed.append(_Placed(name, line, part, context))
                yield placed
        except RescoreError as error:
            raise RescoreError(error.cause, path, line) from error


def _without_silence(
    group: Iterator[_Placed], checker: ListChecker
) -> tuple[Iterable[_Placed], bool]:
    """The parts, and whether they are one utterance: all but one of them hold no word."""
    ahead, spoken = [], []
    for placed in group:
        ahead.append(placed)
        if any(str(alternative.text).strip() for alternative in placed.part.alternatives):
            spoken.append(placed)
        if len(spoken) > 1:
            return chain(ahead, group), False
    if len(ahead) > 1:
        cause = "results without words are taken for the silence round one utterance, and left out"
        checker.warn(cause, ahead[0].line)
    return spoken or ahead[:1], True


def _nbest(id: str, recording: str, placed: _Placed, checker: ListChecker) -> NBestList:
    part, line = placed.part, placed.line
    hyps = [checker.hypothesis(a.text, a.scores, line, a.words) for a in part.alternatives]
    spans = [span for hyp in hyps for span in hyp.times or ()]
    start = min((start for start, _ in spans), default=None) if part.start is None else part.start
    end = max((end for _, end in spans), default=None) if part.end is None else part.end
    channel = "1" if part.channel is None else clean_id(part.channel, checker.path, line)
    is_placed = id != recording or start is not None
    segment = Segment(recording, channel, start, end) if is_placed else None
    return checker.nbest(id, hyps, line, placed.context, segment=segment)
