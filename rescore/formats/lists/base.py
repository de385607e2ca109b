"""What a format is. Its file in this folder is found by name: `mlm_json.py` is `mlm-json`.

The file defines `sniff` and `read`, and any of `Format`'s traits as a constant in capitals. All
formats are imported to detect one, so import NumPy and the like inside `read`. A whole format:

    def sniff(sample: Sample) -> bool:
        return "guesses" in sample.record

    def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
        checker = ListChecker(source)
        for line, record in read_json_objects(source, options.encoding):  # or read_lines
            hyps = [checker.hypothesis(t, {"asr": s}, line) for t, s in record["guesses"]]
            yield checker.nbest(record["name"], hyps, line)
"""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io import limits
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.lists.checks import clean_id, clean_text
from rescore.formats.lists.options import ListOptions

logger = logging.getLogger(__name__)

# Repeats of only the first ids are looked for, so that memory stays flat.
_REMEMBERED_IDS = 20_000


class Sample(NamedTuple):
    """The start of a source. A folder or a Kaldi specifier has only its `path`."""

    path: Source
    head: bytes = b""  # the first bytes, unpacked
    lines: Sequence[str] = ()  # the first lines that are not blank, of text other than JSON
    record: Mapping[str, Any] = {}  # the first object of JSON
    is_json: bool = False
    fault: RescoreError | None = None  # why the bytes could not be read as text or JSON


class Format(NamedTuple):
    """A format's two functions, and its traits with their defaults."""

    name: str
    sniff: Callable[[Sample], bool]
    read: Callable[[Source, ListOptions], Iterator[NBestList]]
    # Formats are asked from the highest down. A sniff that claims much goes below 0.
    priority: int = 0
    # The usual endings of its files, if `read` also takes a folder of them (see `files_of`).
    endings: tuple[str, ...] = ()
    # How to get it right, for the error when no format knows a file, or a folder.
    file_hint: str = ""
    folder_hint: str = ""


class ListChecker:
    """Builds hypotheses and lists from what a reader found. `path` is the file being read."""

    def __init__(self, path: Source) -> None:
        self.path = path
        self._names: dict[str, None] | None = None
        self._seen: set[str] | None = set()

    def hypothesis(self, text: object, scores: Mapping[str, Any], line: int | None) -> Hypothesis:
        if self._names is None:
            self._names = self._checked_names(scores, line)
        if scores.keys() != self._names.keys():
            raise RescoreError(
                f"a hypothesis has the scores {shorten(sorted(scores))}, but earlier ones have "
                f"{shorten(sorted(self._names))}; all need the same",
                self.path,
                line,
            )
        numbers = {}
        for name in self._names:
            value = scores[name]
            if type(value) is not float or not value < math.inf:
                value = parse_score(value, self.path, line, f"the score {name!r}")
            numbers[name] = value
        return Hypothesis(clean_text(text, "a hypothesis's text", self.path, line), numbers)

    def nbest(
        self, id: object, hyps: Sequence[Hypothesis], line: int | None, context: Sequence[str] = ()
    ) -> NBestList:
        name = clean_id(id, self.path, line)
        self.check_size(len(hyps), line)
        self._warn_if_repeated(name, line)
        return NBestList(name, hyps, context)

    def check_size(self, size: int, line: int | None) -> None:
        if size > limits.HYPOTHESES_IN_A_LIST:
            cause = f"a list has over {limits.HYPOTHESES_IN_A_LIST:,} hypotheses"
            raise RescoreError(f"{cause}; do its utterances share one id?", self.path, line)

    def _warn_if_repeated(self, id: str, line: int | None) -> None:
        if self._seen is None:
            return
        if id in self._seen:
            cause = f"utterance {id!r} has a second list; both are read"
            logger.warning("%s", RescoreError(cause, self.path, line))
            self._seen = None  # once is enough
        elif len(self._seen) < _REMEMBERED_IDS:
            self._seen.add(id)

    def _checked_names(self, scores: Mapping[str, Any], line: int | None) -> dict[str, None]:
        if len(scores) > limits.SCORES_OF_A_HYPOTHESIS:
            cause = f"a hypothesis has over {limits.SCORES_OF_A_HYPOTHESIS:,} scores"
            raise RescoreError(cause, self.path, line)
        for name in scores:
            if not clean_text(name, "a score's name", self.path, line):
                raise RescoreError("a score has no name", self.path, line)
        return dict.fromkeys(scores)
