"""A system's answers: what `rescore apply` prints and `rescore eval` reads."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.meaning import Meaning
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import repeated_id, shorten
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.checks import clean_atoms, clean_id, clean_text
from rescore.formats.references import read_meanings, read_texts


class Answer(NamedTuple):
    meaning: Meaning
    accepted: bool = True


def format_text(id: str, text: str, accepted: bool) -> str:
    """A line of Kaldi's `text`; a rejected utterance is its id alone."""
    return f"{id} {text}\n" if accepted and text else f"{id}\n"


def format_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields, ensure_ascii=False) + "\n"


def read_answer_texts(path: Source, encoding: str | None = None) -> dict[str, str]:
    """From Kaldi text, trn or JSON Lines. An N-best list gives its first hypothesis."""
    if not _is_json(path, encoding):
        return read_texts(path, encoding).first_choices(path)
    texts = {}
    for id, line, record in _records(path, encoding):
        hyps = record.get("hyps")
        if "text" not in record and isinstance(hyps, list):
            first = hyps[0] if hyps else ""
            record = first if isinstance(first, dict) else {"text": first}
        texts[id] = clean_text(_field(record, "text", path, line), "'text'", path, line)
    return texts


def read_answers(path: Source, encoding: str | None = None) -> dict[str, Answer]:
    """From a file of meanings or from JSON Lines."""
    if not _is_json(path, encoding):
        return {id: Answer(meaning) for id, meaning in read_meanings(path, encoding).items()}
    answers = {}
    for id, line, record in _records(path, encoding):
        atoms = clean_atoms(_field(record, "meaning", path, line), "'meaning'", path, line)
        accepted = record.get("accepted", True)
        if not isinstance(accepted, bool):
            cause = f"'accepted' must be true or false, not {shorten(accepted)}"
            raise RescoreError(cause, path, line)
        answers[id] = Answer(frozenset(atoms), accepted)
    return answers


def _is_json(path: Source, encoding: str | None) -> bool:
    with looking_ahead(path):
        first = next((line for _, line in read_lines(path, encoding) if line.strip()), "")
    return "".join(first[:100].split()).startswith(('{"', '[{"')) or first.strip() in ("{", "[")


def _records(path: Source, encoding: str | None) -> Iterator[tuple[str, int, dict[str, Any]]]:
    seen = set()
    for line, record in read_json_objects(path, encoding):
        id = clean_id(_field(record, "id", path, line), path, line)
        if id in seen:
            raise repeated_id(id, path, line)
        seen.add(id)
        yield id, line, record


def _field(record: dict[str, Any], key: str, path: Source, line: int) -> Any:
    if key not in record:
        raise RescoreError(f"there is no {key!r}; the keys are {shorten(list(record))}", path, line)
    return record[key]
