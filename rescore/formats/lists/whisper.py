"""Whisper's JSON, also as WhisperX and whisper.cpp write it: one hypothesis for each segment."""

from collections.abc import Iterator

from rescore.core.nbest import NBestList
from rescore.formats.io.files import Source
from rescore.formats.lists.base import Sample, Word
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
    timed_words,
)

ENDINGS = JSON_ENDINGS
_OTHER_KEYS = ("id", "segments", "words", "task", "duration", "usage")


def sniff(sample: Sample) -> bool:
    return (
        "text" in first(sample.record, "segments")
        or "offsets" in first(sample.record, "transcription")
        or {"text", "language"} <= sample.record.keys() <= {"text", "language", *_OTHER_KEYS}
    )


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    return read_segments(source, options, _parts)


def _parts(document: Record) -> Iterator[Part]:
    segments = objects(document, "segments") or objects(document, "transcription")
    if not segments:
        is_silent = "segments" in document or "transcription" in document
        segments = [{"text": document.get("text", "") if is_silent else need(document, "text")}]
    loose = timed_words(document, "words")  # the hosted service lists them outside the segments
    for place, segment in enumerate(segments, 1):
        start, end = _span(segment)
        own = [w for w in loose if place == len(segments) or _middle(w) < (end or 0)]
        loose = loose[len(own) :]
        words = timed_words(segment, "words", "probability", "score", "confidence") or own
        scores = {"avg_logprob": segment.get("avglogprob")}
        alternative = Alternative(need(segment, "text"), scores, words)
        yield Part([alternative], start, end, recording=document.get("id"))


def _span(segment: Record) -> tuple[float | None, float | None]:
    if milliseconds := first(segment, "offsets"):
        return (number(milliseconds, "from") or 0) / 1000, (number(milliseconds, "to") or 0) / 1000
    return number(segment, "start"), number(segment, "end")


def _middle(word: Word) -> float:
    return ((word.start or 0) + (word.end or 0)) / 2
