"""Amazon Transcribe: a job's file, with or without alternatives, or a stream's events."""

from collections.abc import Iterator

from rescore.core.nbest import NBestList
from rescore.formats.io.files import Source
from rescore.formats.lists.base import Sample, Word, log_confidence
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.segments import (
    JSON_ENDINGS,
    Alternative,
    Part,
    Record,
    first,
    need,
    number,
    objects,
    read_segments,
)

ENDINGS = JSON_ENDINGS


def sniff(sample: Sample) -> bool:
    is_job = bool(first(sample.record, "results").keys() & {"transcripts", "segments"})
    return is_job or "results" in first(sample.record, "transcript")


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    return read_segments(source, options, _parts)


def _parts(document: Record) -> Iterator[Part]:
    job = document.get("jobname", document.get("id"))
    results = first(document, "results")
    if "transcript" in document:
        events = objects(first(document, "transcript"), "results")
        yield from (_part(event, job) for event in events if not event.get("ispartial"))
    elif segments := objects(results, "segments"):
        yield from (_part(segment, job) for segment in segments)
    elif channels := objects(first(results, "channellabels"), "channels"):
        for channel in channels:
            whole = _alternative(_spelled(channel), channel)
            yield Part([whole], channel=channel.get("channellabel"), recording=job)
    else:
        transcripts = objects(results or document, "transcripts", required=True)
        yield Part(
            [_alternative(need(t, "transcript"), results) for t in transcripts], recording=job
        )


def _part(segment: Record, job: object) -> Part:
    return Part(
        [_alternative(need(a, "transcript"), a) for a in objects(segment, "alternatives", True)],
        number(segment, "starttime"),
        number(segment, "endtime"),
        segment.get("channellabel", segment.get("channelid")),
        job,
    )


def _alternative(text: object, holder: Record) -> Alternative:
    """Only words have a confidence, so the score is that of their mean."""
    words = [
        Word(
            str(need(item, "content")),
            number(item, "starttime"),
            number(item, "endtime"),
            number(item, "confidence"),
        )
        for item in _items(holder)
        if item.get("type") != "punctuation"
    ]
    return Alternative(text, {"confidence": log_confidence(*(w.confidence for w in words))}, words)


def _items(holder: Record) -> list[Record]:
    """Outside segments, an item's content and confidence lie one level further down."""
    return [item | first(item, "alternatives") for item in objects(holder, "items")]


def _spelled(holder: Record) -> str:
    return "".join(
        f"{'' if item.get('type') == 'punctuation' else ' '}{need(item, 'content')}"
        for item in _items(holder)
    )
