"""Writes words with their times and confidences as CTM."""

from __future__ import annotations

from collections.abc import Sequence

from rescore.core.nbest import Segment

# What each word is given where nothing says when it was spoken.
NOMINAL_SECONDS = 0.1

# A word, its confidence, its start and its end.
Entry = tuple[str, float, float | None, float | None]


def format_ctm(id: str, segment: Segment | None, words: Sequence[Entry]) -> str:
    """Words without times share the segment evenly, or else follow one another from 0.

    >>> print(format_ctm("u1", None, [("go", 0.9, 0.5, 0.75)]), end="")
    u1 1 0.500 0.250 go 0.9000
    """
    recording, channel, first, last = segment or Segment(id)
    first = first or 0.0
    step = (last - first) / max(len(words), 1) if last is not None else NOMINAL_SECONDS
    lines = []
    for at, (word, confidence, start, end) in enumerate(words):
        if start is None or end is None:
            start, end = first + at * step, first + (at + 1) * step
        lines.append(
            f"{recording} {channel} {start:.3f} {end - start:.3f} {word} {confidence:.4f}\n"
        )
    return "".join(lines)
