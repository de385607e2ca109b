"""Scores a decode directory as Kaldi's `steps/score_kaldi.sh` does, without Kaldi."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.progress import track
from rescore.core.spacing import split_words
from rescore.core.spelling import composed
from rescore.evaluation.alignment import align_with_operations
from rescore.evaluation.ids import check_ids, warn_of_case
from rescore.evaluation.significance import confidence_interval
from rescore.evaluation.wer import ErrorCounts, count_errors
from rescore.experiment.kaldi.costs import USUAL_LM_WEIGHT
from rescore.formats.io.pipes import is_stream
from rescore.formats.kaldi.archive import UTF8, read_as_written
from rescore.formats.kaldi.job_files import read_answers
from rescore.formats.kaldi.lists import lattice_records, lattice_symbols, read_lattices
from rescore.formats.kaldi.score_files import (
    GridPoint,
    ScoreFiles,
    encoded,
    format_texts,
    parse_texts,
)
from rescore.formats.kaldi.wer_details import GAP
from rescore.formats.lists.options import ListOptions
from rescore.formats.references import line_of, read_speakers, read_transcripts

Texts = Mapping[str, str]
Pairs = Mapping[str, tuple[list[str], list[str]]]


@dataclass(frozen=True)
class Scoring:
    """A filter is a program that rewrites `id words` lines, like `local/wer_output_filter`.

    `options` has the symbol table and the encoding. With `count_missing`, an utterance with no
    path counts as deletions; Kaldi leaves it out.
    """

    options: ListOptions
    count_missing: bool = False
    reference_filter: Path | None = None
    hypothesis_filter: Path | None = None


def score_decode(
    decode: Path, text: Path, utt2spk: Path | None, grid: Sequence[GridPoint], scoring: Scoring
) -> str:
    """Writes `wer_*` and `scoring_kaldi`, and returns the line of `best_wer`."""
    speakers = read_speakers(utt2spk, scoring.options.encoding) if utt2spk else {}
    paths, encoding = best_paths(decode, grid, scoring.options)
    references = _references(text, scoring, encoding)
    found = {
        point: _filtered(texts, scoring.hypothesis_filter, encoding)
        for point, texts in paths.items()
    }
    _check(references, found[grid[0]], text, scoring)

    files = ScoreFiles(decode, encoding)
    files.remove()
    files.write_references(references)
    counts = {}
    for point, texts in found.items():
        counts[point] = _count(references, texts, scoring.count_missing)
        files.write_point(point, texts, counts[point].lines())
    # best_wer.sh compares the printed rates, and keeps the first of equals.
    best = min(counts, key=lambda point: round(counts[point].wer, 2))
    _write_details(files, _pairs(references, found[best], scoring.count_missing), speakers)
    return files.write_best(best, counts[best].lines()[0])


def compare_decodes(source: Path, rescored: Path, text: Path, scoring: Scoring) -> str:
    """One line with the WER of Kaldi's best paths and of the model's answers.

    Kaldi's are taken at the LM weight and word penalty of the options. An utterance with no path
    counts as deletions on both sides.
    """
    options, usual = replace(scoring.options, n=1, nearby=False), GridPoint(USUAL_LM_WEIGHT, "0.0")
    lists = read_lattices(source, options)
    before = {nbest.id: nbest.hyps[0].text for nbest in lists if nbest.hyps}
    in_lattices, encoding = best_paths(rescored, [usual], options)
    references = _references(text, scoring, encoding)
    before_rate, after_rate, lattice_rate = (
        _count(references, _filtered(texts, scoring.hypothesis_filter, encoding), True).wer
        for texts in (before, read_answers(rescored), in_lattices[usual])
    )
    notes = [
        f"before is Kaldi at LM weight {1 / options.acoustic_scale:g} "
        f"and word penalty {options.word_penalty:g}"
    ]
    if missing := len(_composed(references).keys() - _composed(before).keys()):
        notes.append(f"utterances with no path, counted as deletions: {missing}")
    if f"{lattice_rate:.2f}" != f"{after_rate:.2f}":
        notes.append(f"the lattices cannot hold the model's edits, and give {lattice_rate:.2f}")
    return f"WER {before_rate:.2f} before, {after_rate:.2f} after ({'; '.join(notes)})"


def best_paths(
    decode: Path, grid: Sequence[GridPoint], options: ListOptions
) -> tuple[Mapping[GridPoint, Texts], str]:
    """At each point, the words with the lowest graph + penalty x words + acoustic / LM weight.

    Returns the decode's encoding too.
    """
    symbols = lattice_symbols(decode, options)
    found: dict[GridPoint, dict[str, str]] = {point: {} for point in grid}
    seen, encoding = set(), symbols.encoding
    for record in track(lattice_records(decode, options), "Scoring lattices"):
        lattice = record.value
        if encoding == UTF8:
            encoding = record.encoding
        with record.blamed():
            if composed(record.key) in seen:
                raise RescoreError("the utterance has a second lattice")
            seen.add(composed(record.key))
            for point, texts in found.items():
                costs = lattice.scoring_costs(point.lm_weight, float(point.penalty))
                for labels in lattice.search.best(costs, 1).labels(lattice.graph):
                    texts[record.key] = sys.intern(symbols.text(labels))
    return found, encoding


def _references(text: Path, scoring: Scoring, encoding: str) -> Texts:
    """The transcripts with their accents as written, after the filter."""
    fallback = scoring.options.encoding
    transcripts = {id: " ".join(said) for id, said in read_transcripts(text, fallback).items()}
    if not is_stream(text):
        written = parse_texts(read_as_written(text, fallback)[0])
        if _composed(written).keys() == transcripts.keys():  # and so the file is not trn
            transcripts = written
    return _filtered(transcripts, scoring.reference_filter, encoding)


def _composed(texts: Texts) -> Texts:
    return {composed(id): composed(text) for id, text in texts.items()}


def _check(references: Texts, found: Texts, text: Path, scoring: Scoring) -> None:
    consequence = (
        "counted as deletions"
        if scoring.count_missing
        else "left out of wer_* as in Kaldi, which flatters the rate; --mode all counts them"
    )
    references, found = _composed(references), _composed(found)
    find_line = partial(line_of, text, encoding=scoring.options.encoding)
    check_ids(references, found, text, find_line, "lattice path", consequence)
    said, heard = (map(split_words, texts.values()) for texts in (references, found))
    warn_of_case(said, heard, "fold case in a filter")


def _count(references: Texts, found: Texts, count_missing: bool) -> ErrorCounts:
    missing = len(set(map(composed, references)) - set(map(composed, found)))
    return count_errors(_pairs(references, found, count_missing).values(), missing)


def _pairs(references: Texts, found: Texts, count_missing: bool) -> Pairs:
    """The words said and heard, in the form for comparing, under the references' own ids."""
    found = _composed(found)
    return {
        id: (split_words(composed(said)), split_words(found.get(composed(id), "")))
        for id, said in references.items()
        if count_missing or composed(id) in found
    }


def _write_details(files: ScoreFiles, pairs: Pairs, speakers: Texts) -> None:
    alignments = {
        id: align_with_operations(said, heard, GAP) for id, (said, heard) in pairs.items()
    }
    errors = [sum(place[2] != "C" for place in places) for places in alignments.values()]
    lengths = [len(said) for said, _ in pairs.values()]
    speakers = {id: speakers.get(composed(id), id) for id in pairs}
    files.write_details(alignments, speakers, confidence_interval(errors, lengths))


def _filtered(texts: Texts, program: Path | None, encoding: str) -> Texts:
    if program is None:
        return texts
    lines = encoded(format_texts(texts), encoding)
    try:
        done = subprocess.run([program.absolute()], input=lines, stdout=subprocess.PIPE, check=True)
        return parse_texts(done.stdout.decode(encoding))
    except (OSError, UnicodeError, subprocess.CalledProcessError) as error:
        raise RescoreError(f"the filter failed: {error}", program) from error
