"""The project's own format: `{"id": ..., "context": [...], "hyps": [{"text", "scores"}]}`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList, Segment
from rescore.formats.io import limits
from rescore.formats.io.decoding import decode
from rescore.formats.io.files import Source, clean_lines, open_binary
from rescore.formats.io.json_values import parse_json_line, read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_atoms, clean_id, clean_text
from rescore.formats.lists.options import ListOptions

PRIORITY = 2  # a list may carry any other keys, even those of a service's response
FILE_HINT = (
    'JSON Lines looks like {"id": "u1", "hyps": [{"text": "go home"}]}, and `rescore combine` '
    "makes it from lines of `id words`."
)
_LIST_KEYS = frozenset({"id", "context", "hyps", "phrases", "classes", "segment", "reference"})
_HYPOTHESIS_KEYS = frozenset({"text", "scores", "system", "times", "confidences"})
_STRING_OR_INFINITY = re.compile(r'("(?:[^"\\]|\\.)*")|Infinity')
_ID = re.compile(rb'"id"\s*:\s*("(?:[^"\\]|\\.)*"|\d+)')
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class BadLine(NamedTuple):
    """A line that gave no list: its id, if that can be made out, and what is wrong."""

    id: str | None
    error: str


def sniff(sample: Sample) -> bool:
    after_other_text = any(line.startswith('{"') and '"hyps"' in line for line in sample.lines)
    return "hyps" in sample.record or after_other_text


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    reader = _Reader(source)
    for line, record in read_json_objects(source, options.encoding):
        yield reader.nbest(record, line)


def read_each_line(source: Source, options: ListOptions) -> Iterator[NBestList | BadLine]:
    """A list a line. Each line is decoded alone, so that nothing in it can harm the next."""
    reader = _Reader(source)
    with open_binary(source) as stream:
        for number in count(1):
            data = rest = stream.readline(limits.LINE_CHARACTERS)
            if not data:
                return
            while len(rest) == limits.LINE_CHARACTERS and not rest.endswith(b"\n"):
                rest = stream.readline(limits.LINE_CHARACTERS)
            try:
                if rest is not data:
                    raise RescoreError(f"the line has over {limits.LINE_CHARACTERS:,} bytes")
                text = clean_lines("".join(decode(iter([data]), source, options.encoding)))
                for value in parse_json_line(text, number, source):
                    for record in value if isinstance(value, list) and value else [value]:
                        yield reader.nbest(record, number)
            except RescoreError as error:
                yield BadLine(_id_in(data), str(RescoreError(error.cause, source, number)))


def _id_in(line: bytes) -> str | None:
    with suppress(ValueError, RescoreError):
        if match := _ID.search(line):
            return clean_text(str(json.loads(match[1])), "the id", "", None)
    return None


def references(source: Source, options: ListOptions) -> Iterator[tuple[str, str]]:
    for place, (line, record) in enumerate(read_json_objects(source, options.encoding)):
        if record.get("reference") is not None:
            text = clean_text(record["reference"], "'reference'", source, line)
            yield clean_id(record.get("id"), source, line), text
        elif place == 0:  # most files have none, and need not be read twice
            return


def format_list(nbest: NBestList) -> str:
    """One line of strict JSON, without its line end."""
    record: dict[str, Any] = {"id": nbest.id}
    request = {
        "context": list(nbest.context),
        "phrases": list(nbest.phrases),
        "classes": {name: list(values) for name, values in nbest.classes.items()},
        "segment": nbest.segment and _without_nulls(nbest.segment._asdict()),
    }
    record |= {key: value for key, value in request.items() if value}
    record["hyps"] = [
        {"text": hyp.text, "scores": dict(hyp.scores)}
        | _without_nulls({"system": hyp.system, "times": hyp.times, "confidences": hyp.confidences})
        for hyp in nbest.hyps
    ]
    try:
        return _encode(record)
    except ValueError:
        # JSON has no infinity, but its readers round -1e999 to it.
        lenient = json.dumps(record, ensure_ascii=False)
        return _STRING_OR_INFINITY.sub(lambda match: match[1] or "1e999", lenient)


def _without_nulls(record: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if value is not None}


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._line = 0
        self._checker = ListChecker(source)

    def nbest(self, record: object, line: int) -> NBestList:
        self._line = line
        if not isinstance(record, dict):
            raise self._wrong("a list", "a JSON object", record)
        hyps = self._required(record, "hyps", "the list")
        id = self._required(record, "id", "the list")
        if not isinstance(hyps, list):
            raise self._wrong("'hyps'", "a list", hyps)
        self._checker.check_size(len(hyps), line)
        self._warn_of_other_keys(record, _LIST_KEYS)
        return self._checker.nbest(
            id,
            [self._hypothesis(hyp) for hyp in hyps],
            line,
            clean_atoms(record.get("context"), "'context'", self._source, line),
            phrases=self._phrases(record.get("phrases"), "'phrases'"),
            classes=self._classes(record.get("classes")),
            segment=self._segment(record.get("segment")),
        )

    def _hypothesis(self, record: Any) -> Hypothesis:
        # Nearly every hypothesis is a text with scores, which the checker alone can judge.
        is_plain = type(record) is dict and len(record) == 2 and "text" in record
        if is_plain and type(record.get("scores")) is dict:
            return self._checker.hypothesis(record["text"], record["scores"], self._line)
        if isinstance(record, str):
            record = {"text": record}
        if not isinstance(record, dict):
            raise self._wrong("a hypothesis", "an object with 'text' and 'scores'", record)
        text = self._required(record, "text", "a hypothesis")
        scores = record.get("scores")
        if scores is None:  # one number beside the text is the commonest way to misread the format
            record = dict(record)
            scores = {"score": record.pop("score")} if "score" in record else {}
        if not isinstance(scores, dict):
            raise self._wrong("'scores'", 'an object like {"acoustic": -12.5}', scores)
        self._warn_of_other_keys(record, _HYPOTHESIS_KEYS)
        system = record.get("system")
        if system is not None:
            system = clean_text(system, "'system'", self._source, self._line) or None
        hyp = self._checker.hypothesis(text, scores, self._line, system=system)
        times, confidences = record.get("times"), record.get("confidences")
        if times is not None:
            if not _is_list_of(times, len(hyp.words)) or not all(map(_is_span, times)):
                raise self._wrong("'times'", "a [start, end] for each word", times)
            hyp = replace(hyp, times=tuple((float(start), float(end)) for start, end in times))
        if confidences is not None:
            if not _is_list_of(confidences, len(hyp.words)) or not all(
                _is_finite(number) and 0 <= number <= 1 for number in confidences
            ):
                raise self._wrong(
                    "'confidences'", "a number from 0 to 1 for each word", confidences
                )
            hyp = replace(hyp, confidences=tuple(map(float, confidences)))
        return hyp

    def _phrases(self, phrases: object, what: str) -> tuple[str, ...]:
        if phrases is None:
            return ()
        if not isinstance(phrases, list):  # a string might be one phrase, or several
            raise self._wrong(what, 'a list like ["ravenna", "cash flow"]', phrases)
        texts = (
            clean_text(item, f"an item of {what}", self._source, self._line) for item in phrases
        )
        return tuple(filter(None, texts))

    def _classes(self, classes: object) -> dict[str, tuple[str, ...]]:
        if classes is None:
            return {}
        if not isinstance(classes, dict):
            raise self._wrong("'classes'", 'an object like {"contact": ["Zoe"]}', classes)
        found = {}
        for name, values in classes.items():
            clean = clean_text(name, "a class's name", self._source, self._line)
            if len(clean.split()) != 1 or "=" in clean:
                raise self._wrong("a class's name", "one word without `=`", name)
            found[clean] = self._phrases(values, f"the class {clean!r}")
        return found

    def _segment(self, segment: object) -> Segment | None:
        if segment is None:
            return None
        if not isinstance(segment, dict):
            raise self._wrong("'segment'", "an object with 'recording', 'start' and 'end'", segment)
        self._warn_of_other_keys(segment, frozenset(Segment._fields))
        names = (self._required(segment, "recording", "the segment"), segment.get("channel", "1"))
        recording, channel = (clean_id(name, self._source, self._line) for name in names)
        start, end = segment.get("start"), segment.get("end")
        if not all(time is None or _is_finite(time) for time in (start, end)):
            raise self._wrong("the segment's 'start' and 'end'", "seconds", [start, end])
        return Segment(recording, channel, start, end)

    def _required(self, record: dict[str, Any], key: str, owner: str) -> Any:
        if key not in record:
            cause = f"{owner} has no {key!r}; its keys are {shorten(list(record))}"
            raise RescoreError(cause, self._source, self._line)
        return record[key]

    def _wrong(self, what: str, wanted: str, value: object) -> RescoreError:
        cause = f"{what} must be {wanted}, not {shorten(value)}"
        return RescoreError(cause, self._source, self._line)

    def _warn_of_other_keys(self, record: dict[str, Any], known: frozenset[str]) -> None:
        if not known.issuperset(record):
            for key in sorted(record.keys() - known):
                self._checker.warn(f"the key {shorten(key)} is not used", self._line)


def _is_list_of(value: Any, size: int) -> bool:
    return isinstance(value, list) and len(value) == size


def _is_finite(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _is_span(value: Any) -> bool:
    return _is_list_of(value, 2) and all(map(_is_finite, value)) and value[0] <= value[1]
