"""Azure's Speech service: detailed results, and the files of batch jobs old and new."""

from collections.abc import Iterator

from rescore.core.nbest import NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.folders import id_from_name
from rescore.formats.lists.base import Sample, Word
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.segments import (
    AUDIO_ENDINGS,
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
)

ENDINGS = JSON_ENDINGS
_TICKS_A_SECOND = 10_000_000
# The statuses, by name and by number, of a result in which no speech was recognised.
_NOTHING_HEARD = ("NoMatch", "InitialSilenceTimeout", "BabbleTimeout", 1, 2, 3)


def sniff(sample: Sample) -> bool:
    marks = {"recognitionstatus", "audiofileresults", "recognizedphrases"}
    return bool(first(sample.record).keys() & marks) or "lexical" in first(sample.record, "nbest")


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    return read_segments(source, options, _parts)


def _parts(document: Record) -> Iterator[Part]:
    if "audiofileresults" in document:
        for file in objects(document, "audiofileresults"):
            yield from _batch(objects(file, "segmentresults"), file.get("audiofilename"))
    elif "recognizedphrases" in document:
        yield from _batch(objects(document, "recognizedphrases"), document.get("source"))
    elif document.get("recognitionstatus") != "EndOfDictation":
        yield _part(document, document.get("id"))


def _batch(results: list[Record], address: object) -> list[Part]:
    # The query of an address is its access key, which must not end up in an id.
    name = id_from_name(str(address).partition("?")[0], AUDIO_ENDINGS) if address else None
    return [_part(result, name) for result in results] or [Part([], recording=name)]


def _part(result: Record, recording: object) -> Part:
    """The first alternative is the service's choice, even if another has a higher confidence."""
    if "nbest" not in result and "displaytext" in result:  # the simple format
        alternatives = [Alternative(result["displaytext"], {})]
    else:
        is_silent = result.get("recognitionstatus") in _NOTHING_HEARD
        alternatives = [*map(_alternative, objects(result, "nbest", required=not is_silent))]
    channel = result.get("channel", result.get("channelnumber"))
    return Part(alternatives, *_span(result), channel, recording)


def _alternative(alternative: Record) -> Alternative:
    """`Lexical` is taken, because only the first `Display` is punctuated."""
    words = [
        Word(str(need(word, "word")), *_span(word), number(word, "confidence"))
        for word in objects(alternative, "words")
    ]
    scores = confidence_score(number(alternative, "confidence"))
    return Alternative(need(alternative, "lexical"), scores, words)


def _span(record: Record) -> tuple[float | None, float | None]:
    offset = number(record, "offsetinticks", "offset")
    duration = number(record, "durationinticks", "duration")
    if offset is None or duration is None:
        return None, None
    return offset / _TICKS_A_SECOND, (offset + duration) / _TICKS_A_SECOND
