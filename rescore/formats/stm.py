"""NIST's STM references, `file channel speaker start end [<labels>] words`, and CTM cut to them."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice

from rescore.core.errors import RescoreError
from rescore.formats import trn
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.messages import shorten
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.ctm import read_ctm
from rescore.formats.references import without_sentence_marks

_TIME = r"\d*[.,]?\d+(?:[eE][-+]?\d+)?"
_LINE = re.compile(rf"\s*(\S+)\s+(\S+)\s+(\S+)\s+({_TIME})\s+({_TIME})(?:\s+(.*))?")
_LABELS = re.compile(r"<[^<>\s]*>(?!\S)")
_TAGS = re.compile(r"(?<!\\);\S*")
_NOT_SCORED = "ignore_time_segment_in_scoring"
_LINES_THAT_SHOW_THE_FORMAT = 20


@dataclass(frozen=True)
class StmSegment:
    """A stretch of one speaker. `track` is the file and the channel, in lower case."""

    id: str
    track: str
    speaker: str
    start: float
    end: float
    words: trn.Choices
    is_scored: bool
    line: int


@dataclass(frozen=True)
class TimedWords:
    """A CTM's word, or its alternatives, and the time by which it is given to a segment."""

    middle: float
    words: trn.Choices


def is_stm(path: Source, encoding: str | None = None) -> bool:
    """Each line has two times, and some have decimals, as spoken numbers in a text would not."""
    lines = first_lines(path, encoding)
    matches = [match for line in lines if (match := _LINE.fullmatch(line))]
    is_timed = any("." in match[4] + match[5] or _LABELS.match(match[6] or "") for match in matches)
    return 2 * len(matches) > len(lines) and is_timed


def first_lines(path: Source, encoding: str | None) -> list[str]:
    """Without blank lines and comments. A pipe can be read again afterwards."""
    with looking_ahead(path):
        return [line for _, line in islice(_lines(path, encoding), _LINES_THAT_SHOW_THE_FORMAT)]


def read_stm(path: Source, encoding: str | None = None) -> list[StmSegment]:
    """In the order of the file. As in sclite, an id is the speaker and a count from 000."""
    segments = []
    counts: Counter[str] = Counter()
    for number, line in _lines(path, encoding):
        match = _LINE.fullmatch(line)
        if match is None:
            cause = f"expected `file channel speaker start end words`, not {shorten(line)}"
            raise RescoreError(cause, path, number)
        start, end = (float(time.replace(",", ".")) for time in match.group(4, 5))
        if end < start:
            raise RescoreError(f"the segment ends at {end}, before it starts", path, number)
        text, speaker = match[6] or "", match[3]
        if labels := _LABELS.match(text):
            text = text[labels.end() :]
        words = trn.parse_choices(_plain(text), path, number)
        id, track = f"{speaker}-{counts[speaker]:03d}", f"{match[1]} {match[2]}".lower()
        is_scored = _NOT_SCORED not in text.lower()
        counts[speaker] += is_scored
        segments.append(StmSegment(id, track, speaker, start, end, words, is_scored, number))
    return segments


def read_tracks(path: Source, encoding: str | None = None) -> dict[str, list[TimedWords]]:
    """The words of a CTM file for each file and channel, in the order of their starts."""
    tracks: dict[str, list[tuple[float, TimedWords]]] = defaultdict(list)
    # The branches of each alternation that is open, and the times of the words in them.
    opened: list[list[trn.Choices]] = []
    times: list[tuple[float, float]] = []
    line = 0
    for entry in read_ctm(path, encoding):
        mark, line = entry.word.upper(), entry.line
        if mark == "<ALT_BEGIN>":
            opened.append([[]])
            continue
        if mark in ("<ALT>", "<ALT_END>") and not opened:
            raise RescoreError(f"{mark} has no <ALT_BEGIN> before it", path, line)
        if mark == "<ALT>":
            opened[-1].append([])
            continue
        words: trn.Choices
        if mark == "<ALT_END>":
            words = [opened.pop()]
        else:
            words = ["" if mark == "@" else _plain(entry.word)]
            if not math.isnan(entry.start + entry.duration):
                times.append((entry.start, entry.start + entry.duration / 2))
            elif not opened:
                raise RescoreError(f"{shorten(entry.word)} has no times", path, line)
        if opened:
            opened[-1][-1] += words
        elif times:
            timed = TimedWords(max(middle for _, middle in times), words)
            tracks[f"{entry.recording} {entry.channel}".lower()].append((min(times)[0], timed))
            times = []
    if opened:
        raise RescoreError("an <ALT_BEGIN> has no <ALT_END>", path, line)
    return {
        track: [timed for _, timed in sorted(entries, key=lambda entry: entry[0])]
        for track, entries in tracks.items()
    }


def cut_to_segments(
    segments: Sequence[StmSegment], tracks: dict[str, list[TimedWords]]
) -> list[trn.Choices]:
    """As sclite does: each segment takes words until one has its middle at or past the end.

    The last segment of a track takes all that are left, so no word escapes being scored.
    """
    in_time = sorted(enumerate(segments), key=lambda entry: entry[1].start)
    last = {segment.track: at for at, segment in in_time}
    taken: Counter[str] = Counter()
    cut: list[trn.Choices] = [[] for _ in segments]
    for at, segment in in_time:
        words = tracks.get(segment.track, [])
        start = stop = taken[segment.track]
        while stop < len(words) and (words[stop].middle < segment.end or last[segment.track] == at):
            stop += 1
        taken[segment.track] = stop
        cut[at] = _joined(part for timed in words[start:stop] for part in timed.words)
    return cut


def _joined(parts: Iterable[str | list[trn.Choices]]) -> trn.Choices:
    """Neighbouring words as one run, since a phrase is normalised as a whole."""
    joined: trn.Choices = []
    for is_text, run in groupby(parts, lambda part: isinstance(part, str)):
        together = list(run)
        joined += [" ".join(map(str, together))] if is_text else together
    return joined


def _lines(path: Source, encoding: str | None) -> Iterator[tuple[int, str]]:
    for number, line in read_lines(path, encoding):
        if line.strip() and not line.lstrip().startswith(";;"):
            yield number, line.rstrip()


def _plain(text: str) -> str:
    r"""Without the tags that follow a `;`. `\;` is a semicolon."""
    return without_sentence_marks(_TAGS.sub("", text).replace("\\;", ";"))
