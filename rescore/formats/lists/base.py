"""What a format is. Its file in this folder is found by name: `mlm_json.py` is `mlm-json`.

The file defines `sniff`, `read` and perhaps `references`, and any of `Format`'s traits as a
constant in capitals. All formats are imported to detect one, so import NumPy and the like inside
`read`. A whole format, whose other imports are this file's own:

    from rescore.formats.io.files import read_lines  # for a format of plain lines
    from rescore.formats.io.json_values import read_json_objects

    def sniff(sample: Sample) -> bool:
        return "guesses" in sample.record

    def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
        checker = ListChecker(source)
        for line, record in read_json_objects(source, options.encoding):
            hyps = [checker.hypothesis(t, {"asr": s}, line) for t, s in record["guesses"]]
            yield checker.nbest(record["name"], hyps, line)
"""

import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io import limits
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.lists.checks import clean_id, clean_text, is_label
from rescore.formats.lists.options import ListOptions

logger = logging.getLogger(__name__)

# Repeats of only the first ids are looked for, so that memory stays flat.
_REMEMBERED_IDS = 20_000
# So many short texts are kept, so that one that recurs is checked and stored once.
_REMEMBERED_TEXTS, _LONGEST_REMEMBERED = 1 << 16, 80
_MOST_WARNINGS = 50
# A confidence of 0 is a rounded one, and must not count as impossible.
_LEAST_CONFIDENCE = 1e-4


class Sample(NamedTuple):
    """The start of a source. A folder or a Kaldi specifier has only its `path`."""

    path: Source
    options: ListOptions
    head: bytes = b""  # the first bytes, unpacked
    lines: Sequence[str] = ()  # the first lines that are not blank, of text other than JSON
    record: Mapping[str, Any] = {}  # the first object of JSON
    is_json: bool = False
    fault: RescoreError | None = None  # why the bytes could not be read as text or JSON


class Format(NamedTuple):
    """A format's functions, and its traits with their defaults."""

    name: str
    sniff: Callable[[Sample], bool]
    read: Callable[[Source, ListOptions], Iterator[NBestList]]
    # The id and the transcript of each utterance, for a format that can hold them.
    references: Callable[[Source, ListOptions], Iterator[tuple[str, str]]] | None = None
    # Formats are asked from the highest down. A sniff that claims much goes below 0.
    priority: int = 0
    # The usual endings of its files, if `read` also takes a folder of them (see `files_of`).
    endings: tuple[str, ...] = ()
    # How to get it right, for the error when no format knows a file, or a folder.
    file_hint: str = ""
    folder_hint: str = ""


class Word(NamedTuple):
    """What a recogniser says of one word. Times are in seconds, and the confidence is 0 to 1."""

    text: str
    start: float | None = None
    end: float | None = None
    confidence: float | None = None


class ListChecker:
    """Builds hypotheses and lists from what a reader found. `path` is the file being read."""

    def __init__(self, path: Source) -> None:
        self.path = path
        self._names: dict[str, None] = {}
        self._seen: set[str] | None = set()
        self._warned: set[str] = set()
        self._texts: dict[str, str] = {}

    def hypothesis(
        self,
        text: object,
        scores: Mapping[str, Any],
        line: int | None,
        words: Sequence[Word] = (),
        system: str | None = None,
    ) -> Hypothesis:
        """Scores are natural logs, as numbers or text. One that is absent or None is a gap."""
        if not scores.keys() <= self._names.keys():
            self._add_names(scores, line, system)
        numbers = {}
        for name in self._names:
            value = scores.get(name)
            if type(value) is float and value < math.inf:
                numbers[name] = value
            elif value is not None:
                numbers[name] = parse_score(value, self.path, line, f"the score {name!r}")
        clean = self._clean(text, line)
        if not words or not clean:
            return Hypothesis(clean, numbers, system=system)
        return Hypothesis(clean, numbers, system=system, **self._by_word(clean, words, line))

    def nbest(
        self,
        id: object,
        hyps: Sequence[Hypothesis],
        line: int | None,
        context: Sequence[str] = (),
        **request: Any,
    ) -> NBestList:
        """`request` takes the other fields of an `NBestList`, such as `segment`."""
        name = clean_id(id, self.path, line)
        self.check_size(len(hyps), line)
        self._warn_if_repeated(name, line)
        return NBestList(name, hyps, context, **request)

    def warn(self, cause: str, line: int | None = None) -> None:
        """Says which reading was taken where there are two; each cause only once."""
        if cause not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(cause)
            logger.warning("%s", RescoreError(cause, self.path, line))

    def check_size(self, size: int, line: int | None) -> None:
        if size > limits.HYPOTHESES_IN_A_LIST:
            cause = f"a list has over {limits.HYPOTHESES_IN_A_LIST:,} hypotheses"
            raise RescoreError(f"{cause}; do its utterances share one id?", self.path, line)

    def _clean(self, text: object, line: int | None) -> str:
        if isinstance(text, str) and text in self._texts:
            return self._texts[text]
        clean = clean_text(text, "a hypothesis's text", self.path, line)
        has_room = len(self._texts) < _REMEMBERED_TEXTS and len(clean) <= _LONGEST_REMEMBERED
        if has_room and clean == text:
            self._texts[clean] = clean
        return clean

    def _warn_if_repeated(self, id: str, line: int | None) -> None:
        if self._seen is None:
            return
        if id in self._seen:
            self.warn(f"utterance {id!r} has a second list; both are read", line)
            self._seen = None  # once is enough
        elif len(self._seen) < _REMEMBERED_IDS:
            self._seen.add(id)

    def _add_names(self, scores: Mapping[str, Any], line: int | None, system: str | None) -> None:
        new = [name for name in scores if name not in self._names]
        if len(self._names) + len(new) > limits.SCORES_OF_A_HYPOTHESIS:
            cause = f"the hypotheses have over {limits.SCORES_OF_A_HYPOTHESIS:,} scores"
            raise RescoreError(cause, self.path, line)
        for name in new:
            if not clean_text(name, "a score's name", self.path, line):
                raise RescoreError("a score has no name", self.path, line)
            if self._names and system is None:  # it may be a misspelling
                self.warn(
                    f"earlier hypotheses have no score {shorten(name)}; it is a gap there", line
                )
            if is_label(name):
                cause = f"the score {shorten(name)} is named as if it came from the reference"
                self.warn(f"{cause}; if it does, remove it", line)
        self._names |= dict.fromkeys(new)

    def _by_word(self, text: str, words: Sequence[Word], line: int | None) -> dict[str, Any]:
        """The `times` and `confidences` of a hypothesis, each if all its words have them."""
        if len(words) != len(text.split()):
            words = _regrouped(words, text.split())
        if not words:
            self.warn("some timed words are not those of the text; their times are left out", line)
            return {}
        found: dict[str, Any] = {}
        times = tuple((w.start, w.end) for w in words if w.start is not None and w.end is not None)
        if not all(-math.inf < start <= end for start, end in times):
            self.warn("some words end before they start; their times are left out", line)
        elif len(times) == len(words):
            found["times"] = times
        confidences = tuple(word.confidence for word in words if word.confidence is not None)
        if not all(0 <= confidence < 1.01 for confidence in confidences):  # 1.0001 is rounding
            self.warn("some word confidences are not from 0 to 1, and are left out", line)
        elif len(confidences) == len(words):
            found["confidences"] = tuple(min(confidence, 1.0) for confidence in confidences)
        return found


def log_confidence(*confidences: float | None) -> float | None:
    """The score of a confidence, or of the mean of several. None if there is none.

    >>> log_confidence(1.0), log_confidence(None)
    (0.0, None)
    """
    known = [confidence for confidence in confidences if confidence is not None]
    return math.log(max(sum(known) / len(known), _LEAST_CONFIDENCE)) if known else None


def _regrouped(words: Sequence[Word], tokens: list[str]) -> list[Word]:
    """A word for each token, where both spell the same letters but break them elsewhere."""
    if "".join(_letters(word.text) for word in words) != "".join(map(_letters, tokens)):
        return []
    owners = [word for word in words for _ in _letters(word.text)] or [words[0]]
    grouped, done = [], 0
    for token in tokens:
        size = len(_letters(token))
        parts = owners[done : done + size]
        if not parts:  # punctuation takes no time
            before = owners[max(done - 1, 0)]
            instant = before.end if done else before.start
            parts = [before._replace(start=instant, end=instant)]
        least = min(
            (part.confidence for part in parts if part.confidence is not None), default=None
        )
        grouped.append(Word(token, parts[0].start, parts[-1].end, least))
        done += size
    return grouped


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())
