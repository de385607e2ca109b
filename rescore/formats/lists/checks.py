"""What must hold for the lists of one source, whatever its format."""

from __future__ import annotations

import logging
import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io import limits
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score

logger = logging.getLogger(__name__)

# Repeats of only the first ids are looked for, so that memory stays flat.
_REMEMBERED_IDS = 20_000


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


def clean_text(text: object, what: str, path: Source, line: int | None) -> str:
    """In NFC, with single spaces."""
    if not isinstance(text, str):
        raise RescoreError(f"{what} must be a string, not {shorten(text)}", path, line)
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError as error:
            raise RescoreError(f"{what} holds half of a surrogate pair", path, line) from error
        text = unicodedata.normalize("NFC", text)
    if "\0" in text:
        raise RescoreError(f"{what} holds a NUL character", path, line)
    return " ".join(text.split())


def clean_id(id: object, path: Source, line: int | None) -> str:
    name = clean_text(str(id) if type(id) is int else id, "the utterance id", path, line)
    if not name:
        raise RescoreError("the utterance id is empty", path, line)
    if " " in name:
        cause = f"the utterance id {shorten(name)} has a space, so `id words` lines cannot hold it"
        raise RescoreError(f"{cause}; use `_` instead", path, line)
    return name


def clean_atoms(atoms: object, what: str, path: Source, line: int | None) -> tuple[str, ...]:
    """From a list of atoms, a string of them, or null."""
    if atoms is None or isinstance(atoms, str):
        atoms = (atoms or "").split()
    if not isinstance(atoms, list):
        raise RescoreError(f"{what} must be a list of strings, not {shorten(atoms)}", path, line)
    texts = (clean_text(atom, f"an atom of {what}", path, line) for atom in atoms)
    return tuple(text.replace(" ", "_") for text in texts if text)
