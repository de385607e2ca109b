"""Vosk's results after `SetMaxAlternatives`: a file of them, or a folder of such files."""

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
    first,
    need,
    objects,
    read_segments,
    timed_words,
)

ENDINGS = JSON_ENDINGS


def sniff(sample: Sample) -> bool:
    keys = sample.record.keys()
    is_plain = "text" in keys and keys <= {"text", "result", "spk", "spk_frames"}
    is_plain |= "text" in keys and "word" in first(sample.record, "result")
    is_other = "transcript" in first(sample.record, "alternatives")
    return not is_other and ("alternatives" in keys or "partial" in keys or is_plain)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    return read_segments(source, options, _parts)


def _parts(result: Record) -> Iterator[Part]:
    """Vosk's `confidence` is an unnormalised log-likelihood, so it is a score as it stands."""
    if "partial" in result:
        return
    if "alternatives" not in result and "text" in result:
        items = [result | {"confidence": 0.0}]
    else:
        items = objects(result, "alternatives", required=True)
    alternatives = [
        Alternative(
            need(item, "text"),
            {"confidence": item.get("confidence")},
            timed_words(item, "result", "conf"),
        )
        for item in items
    ]
    yield Part(alternatives, recording=result.get("id"))
