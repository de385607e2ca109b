"""The project's own format: `{"id": ..., "context": [...], "hyps": [{"text", "scores"}]}`."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Iterator
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_atoms
from rescore.formats.lists.options import ListOptions

logger = logging.getLogger(__name__)

PRIORITY = -2  # takes any JSON, to say what it lacks
_LIST_KEYS = frozenset({"id", "context", "hyps"})
_HYPOTHESIS_KEYS = frozenset({"text", "scores"})
_STRING_OR_INFINITY = re.compile(r'("(?:[^"\\]|\\.)*")|Infinity')
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def sniff(sample: Sample) -> bool:
    return sample.is_json or any(line.startswith('{"') for line in sample.lines)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    reader = _Reader(source)
    for line, record in read_json_objects(source, options.encoding):
        yield reader.nbest(record, line)


def format_list(nbest: NBestList) -> str:
    """One line of strict JSON, without its line end."""
    record: dict[str, Any] = {"id": nbest.id}
    if nbest.context:
        record["context"] = list(nbest.context)
    record["hyps"] = [{"text": hyp.text, "scores": dict(hyp.scores)} for hyp in nbest.hyps]
    try:
        return _encode(record)
    except ValueError:
        # JSON has no infinity, but its readers round -1e999 to it.
        lenient = json.dumps(record, ensure_ascii=False)
        return _STRING_OR_INFINITY.sub(lambda match: match[1] or "1e999", lenient)


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._checker = ListChecker(source)
        self._warned: set[str] = set()

    def nbest(self, record: dict[str, Any], line: int) -> NBestList:
        hyps = self._required(record, "hyps", "the list", line)
        id = self._required(record, "id", "the list", line)
        if not isinstance(hyps, list):
            raise RescoreError(f"'hyps' must be a list, not {shorten(hyps)}", self._source, line)
        self._checker.check_size(len(hyps), line)
        self._warn_of_other_keys(record, _LIST_KEYS, line)
        context = clean_atoms(record.get("context"), "'context'", self._source, line)
        return self._checker.nbest(id, [self._hypothesis(h, line) for h in hyps], line, context)

    def _hypothesis(self, record: object, line: int) -> Hypothesis:
        if isinstance(record, str):
            record = {"text": record}
        if not isinstance(record, dict):
            cause = (
                f"a hypothesis must be an object with 'text' and 'scores', not {shorten(record)}"
            )
            raise RescoreError(cause, self._source, line)
        text = self._required(record, "text", "a hypothesis", line)
        scores = record.get("scores")
        if scores is None:  # one number beside the text is the commonest way to misread the format
            record = dict(record)
            scores = {"score": record.pop("score")} if "score" in record else {}
        if not isinstance(scores, dict):
            cause = """'scores' must be an object like {"acoustic": -12.5}"""
            raise RescoreError(f"{cause}, not {shorten(scores)}", self._source, line)
        self._warn_of_other_keys(record, _HYPOTHESIS_KEYS, line)
        return self._checker.hypothesis(text, scores, line)

    def _required(self, record: dict[str, Any], key: str, owner: str, line: int) -> Any:
        if key not in record:
            cause = f"{owner} has no {key!r}; its keys are {shorten(list(record))}"
            raise RescoreError(cause, self._source, line)
        return record[key]

    def _warn_of_other_keys(self, record: dict[str, Any], known: frozenset[str], line: int) -> None:
        if known.issuperset(record):
            return
        for key in record:
            if key not in known and key not in self._warned and len(self._warned) < 10:
                self._warned.add(key)
                logger.warning("%s:%d: the key %s is not used", self._source, line, shorten(key))
