"""Vosk's results after `SetMaxAlternatives`: a file of them, or a folder of such files."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.folders import files_of, id_from_name
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.pipes import is_stream
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_atoms
from rescore.formats.lists.options import ListOptions

ENDINGS = (".json", ".jsonl")


def sniff(sample: Sample) -> bool:
    keys = sample.record.keys()
    is_plain = "text" in keys and keys <= {"text", "result"}
    return "hyps" not in keys and ("alternatives" in keys or "partial" in keys or is_plain)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """Vosk's `confidence` is an unnormalised log-likelihood, so it is a score as it stands."""
    checker = ListChecker(source)
    for path in files_of(source, ENDINGS):
        checker.path = path
        for name, line, result in _named_results(path, options.encoding):
            hyps = _hypotheses(result, checker, line)
            context = clean_atoms(result.get("context"), "'context'", path, line)
            yield checker.nbest(result.get("id", name), hyps, line, context)


def _named_results(path: Source, encoding: str | None) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """Vosk writes no ids: a file's only result gets the file's name, and several get numbers."""
    results = (item for item in read_json_objects(path, encoding) if "partial" not in item[1])
    name, first_two = "utterance", []
    if not is_stream(path):
        name, first_two = id_from_name(path, (*ENDINGS, ".txt")), list(islice(results, 2))
    for number, (line, result) in enumerate(chain(first_two, results), 1):
        yield name if len(first_two) == 1 else f"{name}_{number}", line, result


def _hypotheses(result: dict[str, Any], checker: ListChecker, line: int) -> list[Hypothesis]:
    if "alternatives" not in result and "text" in result:
        return [checker.hypothesis(result["text"], {"confidence": 0.0}, line)]
    alternatives = result.get("alternatives")
    if not isinstance(alternatives, list) or not all(
        isinstance(item, dict) and {"text", "confidence"} <= item.keys() for item in alternatives
    ):
        cause = "expected 'alternatives': a list of objects with 'text' and 'confidence'"
        raise RescoreError(cause, checker.path, line)
    return [
        checker.hypothesis(item["text"], {"confidence": item["confidence"]}, line)
        for item in alternatives
    ]
