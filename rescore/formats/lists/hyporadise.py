"""HyPoradise: an array of `{"input": [hypotheses], "output": reference}`."""

from collections.abc import Iterator
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_id, clean_text, is_label
from rescore.formats.lists.options import ListOptions


def sniff(sample: Sample) -> bool:
    return isinstance(sample.record.get("input"), list)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """A key that ends in `score` holds a score for each hypothesis."""
    checker = ListChecker(source)
    for line, id, record in _records(source, options):
        try:
            hyps = _hypotheses(record, checker)
        except RescoreError as error:  # one array fills the file, so the id is the place
            raise RescoreError(f"utterance {id!r}: {error.cause}", source, line) from error
        yield checker.nbest(id, hyps, line)


def _hypotheses(record: dict[str, Any], checker: ListChecker) -> list[Hypothesis]:
    texts = record.get("input")
    if not isinstance(texts, list):
        raise RescoreError(f"'input' must be a list of hypotheses, not {shorten(texts)}")
    columns = {
        key: values
        for key, values in record.items()
        if key.endswith(("score", "scores")) and values and not is_label(key)
    }
    for key, values in columns.items():
        if not isinstance(values, list) or len(values) != len(texts):
            raise RescoreError(f"{key!r} must hold {len(texts)} scores, not {shorten(values)}")
    return [
        checker.hypothesis(text, {key: values[rank] for key, values in columns.items()}, None)
        for rank, text in enumerate(texts)
    ]


def _records(source: Source, options: ListOptions) -> Iterator[tuple[int, str, dict[str, Any]]]:
    for position, (line, record) in enumerate(read_json_objects(source, options.encoding), 1):
        yield line, clean_id(record.get("id", position), source, line), record


def references(source: Source, options: ListOptions) -> Iterator[tuple[str, str]]:
    for line, id, record in _records(source, options):
        if record.get("output") is not None:
            yield id, clean_text(record["output"], f"the 'output' of {id!r}", source, line)
