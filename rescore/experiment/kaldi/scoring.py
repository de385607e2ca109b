"""Scores a decode directory as Kaldi's `steps/score_kaldi.sh` does, without Kaldi."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.lattice_search import LatticeSearch
from rescore.core.progress import track
from rescore.evaluation.alignment import align_with_operations
from rescore.evaluation.ids import check_ids, warn_of_case
from rescore.evaluation.significance import confidence_interval
from rescore.evaluation.wer import count_errors
from rescore.formats.kaldi.lists import lattice_records
from rescore.formats.kaldi.score_files import GridPoint, ScoreFiles, format_texts, parse_texts
from rescore.formats.kaldi.symbols import Symbols
from rescore.formats.kaldi.wer_details import GAP
from rescore.formats.references import line_of, read_speakers, read_transcripts

Texts = Mapping[str, str]
Pairs = Mapping[str, tuple[list[str], list[str]]]


@dataclass(frozen=True)
class Scoring:
    """A filter is a program that rewrites `id words` lines, like `local/wer_output_filter`.

    With `count_missing`, an utterance with no path counts as deletions; Kaldi leaves it out.
    """

    grid: Sequence[GridPoint]
    count_missing: bool = False
    reference_filter: Path | None = None
    hypothesis_filter: Path | None = None


def score_decode(
    decode: Path, text: Path, words: Path, utt2spk: Path | None, scoring: Scoring
) -> str:
    """Writes `wer_*` and `scoring_kaldi`, and returns the line of `best_wer`."""
    transcripts = {id: " ".join(said) for id, said in read_transcripts(text).items()}
    references = _filtered(transcripts, scoring.reference_filter)
    speakers = read_speakers(utt2spk) if utt2spk else {}
    paths = best_paths(decode, Symbols.read(words), scoring.grid)
    found = {point: _filtered(texts, scoring.hypothesis_filter) for point, texts in paths.items()}
    _check(references, found[scoring.grid[0]], text, scoring.count_missing)

    files = ScoreFiles(decode)
    files.remove()
    files.write_references(references)
    counts = {}
    for point, texts in found.items():
        pairs = _pairs(references, texts, scoring.count_missing)
        counts[point] = count_errors(pairs.values(), len(references.keys() - texts.keys()))
        files.write_point(point, texts, counts[point].lines())
    # best_wer.sh compares the printed rates, and keeps the first of equals.
    best = min(counts, key=lambda point: round(counts[point].wer, 2))
    _write_details(files, _pairs(references, found[best], scoring.count_missing), speakers)
    return files.write_best(best, counts[best].lines()[0])


def best_paths(decode: Path, symbols: Symbols, grid: Sequence[GridPoint]) -> dict[GridPoint, Texts]:
    """At each point, the words with the lowest graph + penalty x words + acoustic / LM weight."""
    found: dict[GridPoint, dict[str, str]] = {point: {} for point in grid}
    for record in track(lattice_records(decode), "Scoring lattices"):
        lattice = record.value
        try:
            if record.key in found[grid[0]]:
                raise RescoreError("the utterance has a second lattice")
            search = LatticeSearch(lattice.graph)
            for point, texts in found.items():
                costs = lattice.scoring_costs(point.lm_weight, float(point.penalty))
                for labels in search.best(costs, 1).labels(lattice.graph):
                    texts[record.key] = sys.intern(symbols.text(labels))
        except RescoreError as error:
            raise record.error(error.cause) from None
    return dict(found)


def _check(references: Texts, found: Texts, text: Path, count_missing: bool) -> None:
    consequence = (
        "counted as deletions"
        if count_missing
        else "left out of wer_* as in Kaldi, which flatters the rate; --mode all counts them"
    )
    check_ids(references, found, text, lambda id: line_of(text, id), "lattice path", consequence)
    said, heard = (map(str.split, texts.values()) for texts in (references, found))
    warn_of_case(said, heard, "fold case in a filter")


def _pairs(references: Texts, found: Texts, count_missing: bool) -> Pairs:
    return {
        id: (said.split(), found.get(id, "").split())
        for id, said in references.items()
        if count_missing or id in found
    }


def _write_details(files: ScoreFiles, pairs: Pairs, speakers: Texts) -> None:
    alignments = {
        id: align_with_operations(said, heard, GAP) for id, (said, heard) in pairs.items()
    }
    errors = [sum(place[2] != "C" for place in places) for places in alignments.values()]
    lengths = [len(said) for said, _ in pairs.values()]
    files.write_details(alignments, speakers, confidence_interval(errors, lengths))


def _filtered(texts: Texts, program: Path | None) -> Texts:
    if program is None:
        return texts
    lines = format_texts(texts).encode()
    try:
        done = subprocess.run([program.absolute()], input=lines, stdout=subprocess.PIPE, check=True)
        return parse_texts(done.stdout.decode())
    except (OSError, UnicodeError, subprocess.CalledProcessError) as error:
        raise RescoreError(f"the filter failed: {error}", program) from error
