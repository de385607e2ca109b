"""ESPnet1's `data.json` after decoding: `utts.ID.output[]`, where `text` is the reference."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.io.files import Source
from rescore.formats.io.folders import files_of, is_folder
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_id, clean_text, join_pieces
from rescore.formats.lists.options import ListOptions

ENDINGS = (".json",)


def sniff(sample: Sample) -> bool:
    return isinstance(sample.record.get("utts"), dict)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    checker = ListChecker(source)
    for path, id, outputs in _utterances(source, options):
        checker.path = path
        try:
            hyps = [checker.hypothesis(_text(o), {"score": o.get("score")}, None) for o in outputs]
        except RescoreError as error:  # one value fills the file, so the id is the place
            raise RescoreError(f"utterance {shorten(id)}: {error.cause}", path) from error
        yield checker.nbest(id, hyps, None)


def _text(output: dict[str, Any]) -> str:
    if "rec_text" not in output:
        raise RescoreError("there is no 'rec_text'; give the data.json that decoding wrote")
    # `rec_text` is the tokens run together, which loses the spaces where the tokens are words.
    are_words = output.get("token") == output.get("text") and " " in str(output.get("text"))
    key = "rec_token" if are_words and "rec_token" in output else "rec_text"
    return join_pieces(clean_text(output[key], repr(key), "", None))


def _utterances(
    source: Source, options: ListOptions
) -> Iterator[tuple[Source, str, list[dict[str, Any]]]]:
    joined = Path(source, "data.json")  # scoring joins the jobs' files into it
    for path in [joined] if is_folder(source) and joined.exists() else files_of(source, ENDINGS):
        for line, document in read_json_objects(path, options.encoding):
            if not isinstance(document.get("utts"), dict):
                raise RescoreError("expected an object 'utts' of utterances by id", path, line)
            for id, entry in document["utts"].items():
                outputs = entry.get("output") if isinstance(entry, dict) else None
                if not isinstance(outputs, list) or not all(isinstance(o, dict) for o in outputs):
                    cause = f"utterance {shorten(id)} needs 'output', a list of objects"
                    raise RescoreError(cause, path)
                yield path, id, outputs


def references(source: Source, options: ListOptions) -> Iterator[tuple[str, str]]:
    for path, id, outputs in _utterances(source, options):
        if outputs and "text" in outputs[0]:
            text = clean_text(outputs[0]["text"], f"the 'text' of {shorten(id)}", path, None)
            yield clean_id(id, path, None), text
