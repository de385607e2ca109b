"""Google's Speech-to-Text: `results[].alternatives[]`, and the Web Speech API's alternatives."""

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
    confidence_score,
    first,
    need,
    number,
    objects,
    read_segments,
)

ENDINGS = JSON_ENDINGS
# All that a response holds when nothing was heard.
_BOOKKEEPING = {"id", "context", "@type", "totalbilledtime", "requestid", "metadata"}


def sniff(sample: Sample) -> bool:
    response = first(sample.record, "response") or first(sample.record)
    result = first(response, "results")
    if "alternatives" in result:
        return "final" not in result  # which is IBM's
    is_bare = response.keys() == {"transcript", "confidence"}
    return (
        is_bare or "transcript" in first(response, "alternatives") or "totalbilledtime" in response
    )


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    return read_segments(source, options, _parts)


def _parts(document: Record) -> Iterator[Part]:
    response = first(document, "response") or document
    if response.keys() <= _BOOKKEEPING or response.get("results") == []:
        yield Part([], recording=document.get("id"))
        return
    results = [response] if "alternatives" in response else objects(response, "results", True)
    for result in results:
        if result.get("isfinal") is False or (
            result.get("stability") and not result.get("isfinal")
        ):
            continue
        alternatives = objects(result, "alternatives", required=not _seconds(result, "resultend"))
        # With diarisation, a last result without text repeats all the words with their speakers.
        best = first(result, "alternatives")
        if result is not results[0] and best.get("words") and not best.get("transcript"):
            continue
        yield Part(
            [_alternative(alternative) for alternative in alternatives],
            end=_seconds(result, "resultend"),
            channel=result.get("channeltag") or None,
            recording=document.get("id"),
        )


def _alternative(alternative: Record) -> Alternative:
    """A confidence of 0 means that none was set."""
    words = [
        Word(
            str(need(word, "word")).partition("|")[0],  # Japanese words have readings after a bar
            _seconds(word, "start"),
            _seconds(word, "end"),
            number(word, "confidence") or None,
        )
        for word in objects(alternative, "words")
    ]
    scores = confidence_score(number(alternative, "confidence") or None)
    # Empty values are not written, so an object with no keys is an empty hypothesis.
    is_empty = alternative.keys() <= {"confidence", "words"} and not words
    return Alternative("" if is_empty else need(alternative, "transcript"), scores, words)


def _seconds(record: Record, name: str) -> float | None:
    """From `"1.5s"` or `{"seconds": "1", "nanos": 500000000}`."""
    time = record.get(f"{name}time", record.get(f"{name}offset"))
    if isinstance(time, dict):
        return round((number(time, "seconds") or 0) + (number(time, "nanos") or 0) / 1e9, 9)
    return number({name: time.removesuffix("s") if isinstance(time, str) else time}, name)
