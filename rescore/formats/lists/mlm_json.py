"""mlm-scoring's JSON: `{"id": {"hyp_1": {"text": ..., "score": ...}, ..., "ref": ...}, ...}`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import is_number
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_id, clean_text, is_label
from rescore.formats.lists.options import ListOptions

_HYPOTHESIS_KEY = re.compile(r"hyp_([0-9]{1,9})")
_REFERENCE_KEY = "ref"


def sniff(sample: Sample) -> bool:
    return any(
        isinstance(entry, dict) and any(map(_HYPOTHESIS_KEY.fullmatch, entry))
        for entry in sample.record.values()
    )


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """The number in each key is the rank. The other numbers of a hypothesis are its scores."""
    checker = ListChecker(source)
    for id, entry in _entries(source, options):
        try:
            hyps = _hypotheses(entry, checker)
        except RescoreError as error:  # one value fills the file, so the id is the place
            raise RescoreError(f"utterance {shorten(id)}: {error.cause}", source) from error
        yield checker.nbest(id, hyps, None)


def _entries(source: Source, options: ListOptions) -> Iterator[tuple[str, Any]]:
    for _, document in read_json_objects(source, options.encoding):
        yield from document.items()


def _hypotheses(entry: object, checker: ListChecker) -> list[Hypothesis]:
    if not isinstance(entry, dict):
        raise RescoreError(f"expected an object with 'hyp_1' and so on, not {shorten(entry)}")
    ranked = []
    for key, fields in entry.items():
        match = _HYPOTHESIS_KEY.fullmatch(key)
        if match is None:
            if key != _REFERENCE_KEY:
                checker.warn(f"the key {shorten(key)} is not used")
            continue
        if not isinstance(fields, dict) or "text" not in fields:
            raise RescoreError(f"{key} must be an object with 'text' and 'score'")
        scores = {}
        for name, value in fields.items():
            if name == "score" or (name != "text" and is_number(str(value)) and not is_label(name)):
                scores[name] = value
            elif name != "text":
                checker.warn(f"the key {shorten(name)} is not used as a score")
        ranked.append((int(match[1]), checker.hypothesis(fields["text"], scores, None)))
    return [hyp for _, hyp in sorted(ranked, key=lambda pair: pair[0])]


def references(source: Source, options: ListOptions) -> Iterator[tuple[str, str]]:
    for id, entry in _entries(source, options):
        if isinstance(entry, dict) and entry.get(_REFERENCE_KEY) is not None:
            text = clean_text(entry[_REFERENCE_KEY], f"the 'ref' of {shorten(id)}", source, None)
            yield clean_id(id, source, None), text
