"""mlm-scoring's JSON: `{"id": {"hyp_1": {"text": ..., "score": ...}, ..., "ref": ...}, ...}`."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.options import ListOptions

_HYPOTHESIS_KEY = re.compile(r"hyp_([0-9]{1,9})")
_REFERENCE_KEY = "ref"


def sniff(sample: Sample) -> bool:
    return "hyps" not in sample.record and any(
        isinstance(entry, dict) and any(map(_HYPOTHESIS_KEY.fullmatch, entry))
        for entry in sample.record.values()
    )


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """The number in each key is the rank. Every key of a hypothesis but `text` is a score."""
    checker = ListChecker(source)
    for _, document in read_json_objects(source, options.encoding):
        for id, entry in document.items():
            try:
                hyps = _hypotheses(entry, checker)
            except RescoreError as error:  # one value fills the file, so the id is the place
                raise RescoreError(f"utterance {shorten(id)}: {error.cause}", source) from error
            yield checker.nbest(id, hyps, None)


def _hypotheses(entry: object, checker: ListChecker) -> list[Hypothesis]:
    if not isinstance(entry, dict):
        raise RescoreError(f"expected an object with 'hyp_1' and so on, not {shorten(entry)}")
    ranked = []
    for key, fields in entry.items():
        if key == _REFERENCE_KEY:
            continue
        match = _HYPOTHESIS_KEY.fullmatch(key)
        if match is None:
            raise RescoreError(f"expected 'ref' or a key like 'hyp_1', not {shorten(key)}")
        if not isinstance(fields, dict) or "text" not in fields:
            raise RescoreError(f"{key} must be an object with 'text' and 'score'")
        scores = {name: value for name, value in fields.items() if name != "text"}
        ranked.append((int(match[1]), checker.hypothesis(fields["text"], scores, None)))
    return [hyp for _, hyp in sorted(ranked, key=lambda pair: pair[0])]
