"""NeMo: a manifest with `pred_text` or `beams`, or beams as `text TAB score` beside a manifest."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import ending, files_of, is_folder
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import is_number, parse_score
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_id, clean_text
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.segments import (
    JSON_ENDINGS,
    timed_words,
)

_BEAM = re.compile(r"[^\t]*\t[^\t]+")


class _Beam(NamedTuple):
    line: int
    text: str
    score: float


def sniff(sample: Sample) -> bool:
    if is_folder(sample.path):
        return _pair_in(sample.path, sample.options) is not None
    return _is_manifest(sample.record) or _are_beams(sample.lines)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    beams, manifest = _files(source, options)
    checker = ListChecker(beams or source)
    if beams is None:
        for line, id, entry in _entries(source, options):
            try:
                hyps = _predictions(entry, options, checker, line)
            except RescoreError as error:
                raise RescoreError(error.cause, source, line) from error
            yield checker.nbest(id, hyps, line)
        return
    rows = _beams(beams, options)
    if manifest is None:
        size = _beam_size(rows, checker)
        ids = [str(position + 1) for position in range(len(rows) // size)]
    else:
        ids = [id for _, id, _ in _entries(manifest, options)]
        if not rows or not ids or len(rows) % len(ids):
            cause = f"its {len(rows)} lines do not divide among the {len(ids)} of {manifest}"
            raise RescoreError(cause, beams)
        size = len(rows) // len(ids)
    for position, id in enumerate(ids):
        own = rows[position * size : (position + 1) * size]
        hyps = [checker.hypothesis(row.text, {"score": row.score}, row.line) for row in own]
        yield checker.nbest(id, hyps, own[0].line)


def _is_manifest(record: Mapping[str, Any]) -> bool:
    return bool(record.keys() & {"audio_filepath", "pred_text"})


def _are_beams(lines: Sequence[str]) -> bool:
    if not lines or not all(map(_BEAM.fullmatch, map(str.rstrip, lines))):
        return False
    texts, scores = zip(*(line.split("\t")[:2] for line in lines), strict=True)
    are_keys = all(re.fullmatch(r"\S+-\d+", text) for text in texts)  # a table of Kaldi's
    has_fractions = any("." in score or "," in score for score in scores)
    # A header's cell would be the first; a stray word further down is for `read` to name.
    numbers = sum(map(is_number, scores))
    return is_number(scores[0]) and 2 * numbers > len(scores) and has_fractions and not are_keys


def _pair_in(folder: Source, options: ListOptions) -> tuple[Source, Source] | None:
    """The beams and the manifest, if the folder holds one of each."""
    files = files_of(folder)
    beams = [path for path in files if ending(path) == ".tsv"]
    manifests = [path for path in files if ending(path) in JSON_ENDINGS]
    if len(beams) == len(manifests) == 1 and "audio_filepath" in _first_line(manifests[0], options):
        return beams[0], manifests[0]
    return None


def _files(source: Source, options: ListOptions) -> tuple[Source | None, Source | None]:
    """The beams and the manifest, either of which may be absent."""
    if is_folder(source) and (pair := _pair_in(source, options)):
        return pair
    if re.match(r'\s*[{[]\s*(["{]|$)', _first_line(source, options)):
        return None, source
    return source, options.manifest


def _first_line(path: Source, options: ListOptions) -> str:
    with looking_ahead(path):
        return next((text for _, text in read_lines(path, options.encoding) if text.strip()), "")


def _entries(manifest: Source, options: ListOptions) -> Iterator[tuple[int, str, dict[str, Any]]]:
    key = options.fields.get("id")
    for position, (line, entry) in enumerate(read_json_objects(manifest, options.encoding), 1):
        if key and key not in entry:
            raise RescoreError(f"there is no {key!r} to be the id", manifest, line)
        yield line, clean_id(entry.get(key or "id", position), manifest, line), entry


def _predictions(
    entry: dict[str, Any], options: ListOptions, checker: ListChecker, line: int
) -> list[Hypothesis]:
    if (beams := entry.get("beams")) and "text" not in options.fields:
        if not isinstance(beams, list) or not all(
            isinstance(b, list) and len(b) == 2 for b in beams
        ):
            raise RescoreError(f"'beams' must hold pairs of text and score, not {shorten(beams)}")
        return [checker.hypothesis(text, {"score": score}, line) for text, score in beams]
    key = options.fields.get("text", "pred_text")
    if key not in entry:
        raise RescoreError(
            f"there is no {key!r}, and 'text' is the reference. Give the file of beams with this "
            "one as --manifest, or name the hypothesis's key with --field text=KEY"
        )
    words = timed_words(entry, "word" if "word" in entry else "timestamps_word", "confidence")
    return [checker.hypothesis(entry[key], {}, line, words)]


def _beams(path: Source, options: ListOptions) -> list[_Beam]:
    rows = []
    for line, written in read_lines(path, options.encoding):
        if written.strip():
            text, tab, score = written.rstrip().rpartition("\t")
            if not tab:
                raise RescoreError(f"expected `text TAB score`, not {shorten(written)}", path, line)
            score = re.sub(r"^(-?\d+),(\d{1,2}|\d{4,})$", r"\1.\2", score)  # surely a decimal comma
            rows.append(_Beam(line, text, parse_score(score, path, line)))
    return rows


def _beam_size(rows: list[_Beam], checker: ListChecker) -> int:
    """Scores fall within a beam, so they can rise only at multiples of its size."""
    rises = (at for at, (a, b) in enumerate(pairwise(rows), 1) if b.score > a.score)
    size = math.gcd(len(rows), *rises)
    if size <= 1 < len(rows) or not rows:
        raise RescoreError(
            "these look like NeMo's beams, but nothing shows where an utterance ends; "
            "name the manifest with --manifest",
            checker.path,
        )
    checker.warn(
        f"taken for NeMo's beams with {size} lines an utterance, judging by where the scores "
        "rise; name the manifest with --manifest to be sure"
    )
    return size


def references(source: Source, options: ListOptions) -> Iterator[tuple[str, str]]:
    _, manifest = _files(source, options)
    key = options.fields.get("reference", "text")
    if manifest is None or key == options.fields.get("text"):
        return
    for line, id, entry in _entries(manifest, options):
        if entry.get(key) is not None:
            yield id, clean_text(entry[key], repr(key), manifest, line)
