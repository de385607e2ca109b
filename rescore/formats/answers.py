"""A system's answers: what `rescore apply` prints and `rescore eval` reads."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.meaning import Meaning
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import repeated_id, shorten
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.checks import clean_atoms, clean_id, clean_text
from rescore.formats.lists.ctm import is_ctm
from rescore.formats.references import read_meanings, read_texts, without_sentence_marks
from rescore.formats.stm import first_lines


class Answer(NamedTuple):
    meaning: Meaning
    accepted: bool = True


def format_text(id: str, text: str, accepted: bool) -> str:
    """A line of Kaldi's `text`; a rejected utterance is its id alone."""
    return f"{id} {text}\n" if accepted and text else f"{id}\n"


def format_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields, ensure_ascii=False) + "\n"


@dataclass(frozen=True)
class Output:
    """Each id's text. `lists` and `phrases` are what its N-best list had, if they were read.

    `names_ids` says that the format has a place for ids, so that they cannot be first words.
    """

    texts: dict[str, str] = field(default_factory=dict)
    lists: dict[str, Sequence[str]] = field(default_factory=dict)
    phrases: dict[str, Sequence[str]] = field(default_factory=dict)
    names_ids: bool = False


def read_output(path: Source, encoding: str | None = None) -> Output:
    """From Kaldi text, trn or JSON Lines. An N-best list gives its first hypothesis."""
    if not is_json(path, encoding):
        texts = read_texts(path, encoding)
        return Output(texts.first_choices(path), names_ids=texts.is_trn)
    output = Output(names_ids=True)
    for id, line, record in _records(path, encoding):
        if phrases := record.get("phrases"):
            if not isinstance(phrases, list):
                raise RescoreError("'phrases' must be a list of strings", path, line)
            output.phrases[id] = [clean_text(each, "a phrase", path, line) for each in phrases]
        hyps = record.get("hyps")
        if "text" not in record and isinstance(hyps, list):
            first = hyps[0] if hyps else ""
            record = first if isinstance(first, dict) else {"text": first}
        text = _field(record, "text", path, line)
        clean_text(text, "'text'", path, line)  # only as a check: no-break spaces must stay
        output.texts[id] = without_sentence_marks(text)
    return output


def holds_other_lists(path: Source, encoding: str | None = None) -> bool:
    """Whether the file is a recogniser's own JSON or CTM, which only the list readers know."""
    if not is_json(path, encoding):
        return is_ctm(first_lines(path, encoding))
    with looking_ahead(path):
        _, record = next(read_json_objects(path, encoding), (0, {}))
    if "hyps" in record:
        return False
    # Beside a prediction, `text` is the reference.
    has_prediction = any(key.lower().startswith(("pred", "hyp")) for key in record)
    return has_prediction or not ("id" in record and "text" in record)


def read_answers(path: Source, encoding: str | None = None) -> dict[str, Answer]:
    """From a file of meanings or from JSON Lines."""
    if not is_json(path, encoding):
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


def is_json(path: Source, encoding: str | None) -> bool:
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
