"""IBM Watson's Speech to Text: a response, or a job that holds responses."""

from collections.abc import Iterator

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten
from rescore.formats.lists.base import Sample
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.segments import (
    JSON_ENDINGS,
    Alternative,
    Part,
    Record,
    confidence_score,
    first,
    need,
    number,
    objects,
    read_segments,
    timed_words,
)

ENDINGS = JSON_ENDINGS


def sniff(sample: Sample) -> bool:
    result = first(sample.record, "results")
    return "result_index" in sample.record or bool(result.keys() & {"final", "resultindex"})


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    return read_segments(source, options, _parts)


def _parts(document: Record) -> Iterator[Part]:
    if "results" not in document and document.keys() & {"state", "speakerlabels"}:
        return  # a WebSocket's other messages
    is_job = "resultindex" in first(document, "results") or "created" in document
    recording = None if is_job else document.get("id")
    for response in objects(document, "results", True) if is_job else [document]:
        results = objects(response, "results", required=True)
        if not results:
            yield Part([], recording=recording)
        for result in results:
            if result.get("final") is not False:
                alternatives = objects(result, "alternatives", required=True)
                yield Part([*map(_alternative, alternatives)], recording=recording)


def _alternative(alternative: Record) -> Alternative:
    times = _rows(alternative, "timestamps", ("word", "start", "end"))
    confidences = _rows(alternative, "wordconfidence", ("word", "confidence"))
    rows = times or confidences
    if len(times) == len(confidences):
        rows = [time | confidence for time, confidence in zip(times, confidences, strict=True)]
    return Alternative(
        need(alternative, "transcript"),
        confidence_score(number(alternative, "confidence")),
        timed_words({"words": rows}, "words", "confidence"),
    )


def _rows(alternative: Record, key: str, names: tuple[str, ...]) -> list[Record]:
    rows = alternative.get(key) or []
    if isinstance(rows, list) and all(isinstance(r, list) and len(r) == len(names) for r in rows):
        return [dict(zip(names, row, strict=True)) for row in rows]
    raise RescoreError(f"{key!r} must hold rows of {', '.join(names)}, not {shorten(rows)}")
