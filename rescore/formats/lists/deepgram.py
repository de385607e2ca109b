"""Deepgram: the response for a recording, or the messages of a stream."""

from collections.abc import Iterator

from rescore.core.nbest import NBestList
from rescore.formats.io.files import Source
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
_OTHER_MESSAGES = ("Metadata", "SpeechStarted", "UtteranceEnd")


def sniff(sample: Sample) -> bool:
    is_stream = sample.record.get("type") in ("Results", *_OTHER_MESSAGES)
    channel = first(sample.record, "results", "channels") or first(sample.record, "channel")
    return is_stream or "alternatives" in channel


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    return read_segments(source, options, _parts)


def _parts(document: Record) -> Iterator[Part]:
    recording = document.get("id", first(document, "metadata").get("requestid"))
    if document.get("type") in _OTHER_MESSAGES or document.get("isfinal") is False:
        return
    if "channel" in document:
        index = document.get("channelindex")  # this channel's number, and how many there are
        channel = index[0] if isinstance(index, list) and index else None
        yield Part(_alternatives(first(document, "channel")), channel=channel, recording=recording)
        return
    channels = objects(first(document, "results") or document, "channels", required=True)
    for place, found in enumerate(channels):
        channel = place if len(channels) > 1 else None
        yield Part(_alternatives(found), channel=channel, recording=recording)


def _alternatives(channel: Record) -> list[Alternative]:
    return [
        Alternative(
            need(alternative, "transcript"),
            confidence_score(number(alternative, "confidence")),
            timed_words(alternative, "words", "confidence"),
        )
        for alternative in objects(channel, "alternatives", required=True)
    ]
