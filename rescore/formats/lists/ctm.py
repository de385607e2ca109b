"""NIST's CTM, a word a line: `recording channel start duration word [confidence]`."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList, Segment
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import files_of
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.lists.base import ListChecker, Sample, Word, log_confidence
from rescore.formats.lists.options import ListOptions

PRIORITY = 1  # with numbers for names, a line would pass for SRILM's
ENDINGS = (".ctm",)
_ALTERNATION = ("<ALT_BEGIN>", "<ALT>", "<ALT_END>")
_NOT_WORDS = ("@", "<eps>", "<s>", "</s>", "<sil>")
_TIME = r"(?:\d*[.,]?\d+(?:e-?\d+)?|\*)"
_LINE = re.compile(rf"\S+ \w[\w-]* {_TIME} {_TIME} \S+( (-?{_TIME}|<?NA>?)( \S+){{0,2}})?")
_TAGS = re.compile(r"(?<=[^\\]);.+")


class CtmWord(NamedTuple):
    """A line as written, be it a mark of alternation. A time written as `*` is NaN."""

    line: int
    recording: str
    channel: str
    start: float
    duration: float
    word: str
    confidence: float | None


def is_ctm(lines: Sequence[str]) -> bool:
    """Whether the first lines of a file are CTM. Some time must have a fraction."""
    rows = [line.split() for line in lines if line.strip() and not line.lstrip().startswith(";;")]
    if not all(_LINE.fullmatch(" ".join(row)) for row in rows):
        return False
    return any(not (row[2] + row[3]).isdigit() for row in rows)


def read_ctm(path: Source, encoding: str | None = None) -> Iterator[CtmWord]:
    for line, text in read_lines(path, encoding):
        fields = text.split()
        if not fields or fields[0].startswith(";;"):
            continue
        if len(fields) < 5:
            cause = f"expected `recording channel start duration word`, not {shorten(text)}"
            raise RescoreError(cause, path, line)
        start = _seconds(fields[2], "the start", path, line)
        duration = _seconds(fields[3], "the duration", path, line)
        confidence = None
        if len(fields) > 5 and fields[5] not in ("NA", "<NA>", "*"):
            confidence = parse_score(fields[5], path, line, "the confidence")
        yield CtmWord(line, fields[0], fields[1], start, duration, fields[4], confidence)


def sniff(sample: Sample) -> bool:
    return is_ctm(sample.lines)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """A list of one hypothesis for each channel of each recording."""
    checker = ListChecker(source)
    for path in files_of(source, ENDINGS):
        checker.path = path
        tracks: dict[tuple[str, str], list[CtmWord]] = {}
        for entry in read_ctm(path, options.encoding):
            tracks.setdefault((entry.recording, entry.channel), []).append(entry)
        channels = Counter(recording for recording, _ in tracks)
        for (recording, channel), entries in tracks.items():
            words, line = _words(entries, checker), entries[0].line
            hyp = checker.hypothesis(" ".join(word.text for word in words), {}, line, words)
            if hyp.confidences:
                hyp = replace(hyp, scores={"confidence": log_confidence(*hyp.confidences) or 0.0})
            span = (words[0].start, words[-1].end) if words else (None, None)
            id = recording if channels[recording] == 1 else f"{recording}_{channel}"
            yield checker.nbest(id, [hyp], line, segment=Segment(recording, channel, *span))


def _words(entries: list[CtmWord], checker: ListChecker) -> list[Word]:
    words, is_taken = [], True
    for entry in entries:
        if entry.word.upper() in _ALTERNATION:
            checker.warn(
                "of the readings that an alternation offers, the first is taken", entry.line
            )
            is_taken = entry.word.upper() != "<ALT>"
        elif is_taken and entry.word not in _NOT_WORDS:
            end = round(entry.start + entry.duration, 6)
            if math.isnan(end):
                raise RescoreError("a word needs its times, not `*`", checker.path, entry.line)
            text = _TAGS.sub("", entry.word).replace("\\;", ";")
            words.append(Word(text, entry.start, end, entry.confidence))
    return sorted(words, key=lambda word: word.start or 0.0)


def _seconds(text: str, name: str, path: Source, line: int) -> float:
    if text == "*":
        return math.nan
    seconds = parse_score(text, path, line, name)
    if not 0 <= seconds < 1e100:
        raise RescoreError(f"{name} is {shorten(text)}, which is no time in seconds", path, line)
    return seconds
