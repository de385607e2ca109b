"""Rescores a decode directory job by job, so that jobs can be spread out and resumed."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import tee
from pathlib import Path

from rescore.core.columns import RANK
from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.core.progress import track
from rescore.core.spacing import split_words
from rescore.core.version import VERSION
from rescore.experiment.kaldi.costs import graph_changes
from rescore.formats.kaldi.folders import lattice_files
from rescore.formats.kaldi.job_files import (
    Inputs,
    JobFiles,
    JobWriter,
    digest,
    digest_of_costs,
    join_jobs,
)
from rescore.formats.kaldi.lists import drawn_lists, encoding_of, join_costs, lattice_records
from rescore.formats.kaldi.symbols import Symbols
from rescore.formats.kaldi.writers import lattice_bytes
from rescore.formats.lists.options import LATTICE_N, ListOptions
from rescore.model import Model
from rescore.rescoring.result import Result

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class DecodeRescoring:
    """In the output, the model's choice is the best path at LM weight 10 and at the lists' own."""

    model: Model
    model_path: Path
    source: Path
    target: Path
    options: ListOptions

    def __post_init__(self) -> None:
        if self.target.resolve() == self.source.resolve():
            raise RescoreError("the output directory must not be the input directory", self.target)

    def run(self, shard: int = 1, shards: int = 1) -> None:
        """Rescores those of the jobs `shard`, `shard + shards`, ... that are not up to date."""
        for job in range(shard, len(self._archives) + 1, shards):
            files, inputs = JobFiles(self.target, job), self._inputs(job)
            if files.fault(inputs) is None:
                logger.info("%s is up to date", files.lattices)
                continue
            with files.rewriting(inputs) as writer:
                self._rescore(job, writer)
            logger.info("Wrote %s for LM weight %g", files.lattices, self._lm_weight)

    def collect(self) -> None:
        """Checks that every job is up to date, and joins their results."""
        for job in range(1, len(self._archives) + 1):
            if fault := JobFiles(self.target, job).fault(self._inputs(job)):
                raise RescoreError(
                    f"job {job} must be rescored, because {fault}; run the recipe from --stage 1",
                    self.target,
                )
        join_jobs(self.target, len(self._archives))

    def _rescore(self, job: int, files: JobWriter) -> None:
        options = self.options
        records = lattice_records(self._archives[job - 1], options)
        drawn, again = tee(drawn_lists(records, self._symbols, options))
        lists: Iterator[NBestList] = (nbest for _, _, nbest in again)
        for name, table in options.columns.items():
            lists = join_costs(lists, name, table, options)
        results = self.model.rescore_all(track(lists, f"Rescoring job {job}"))
        for result, (record, paths, nbest) in zip(results, drawn, strict=True):
            changes = self._graph_changes(nbest, result) if nbest.hyps else []
            files.write(
                record.key,
                lattice_bytes(record.value, paths, changes),
                result.line(),
                result.line(jsonl=True),
                encoding_of(record, self._symbols),
            )

    def _graph_changes(self, nbest: NBestList, result: Result) -> list[float]:
        """A lattice holds only paths of the input, so an edit counts only if the list has it."""
        assert result.rank is not None
        best, totals, weights = result.rank - 1, list(result.totals), self.model.weights
        if result.edits:
            normalise = self.model.normaliser
            edited = normalise(split_words(result.text))
            listed = (at for at, hyp in enumerate(nbest.hyps) if normalise(hyp.words) == edited)
            best = next(listed, best)
        if not any(weight for name, weight in weights.items() if name != RANK):
            # The model keeps Kaldi's order, so Kaldi's costs stay, with the penalty in them.
            scale, penalty = self.options.acoustic_scale, self.options.word_penalty
            weights = {"graph": 1.0, "acoustic": scale}
            totals = [
                hyp.scores["graph"] + scale * hyp.scores["acoustic"] - penalty * len(hyp.words)
                for hyp in nbest.hyps
            ]
        acoustic_weight = weights.get("acoustic", 0.0)
        return graph_changes(nbest, totals, best, self._lm_weight, acoustic_weight).tolist()

    def _inputs(self, job: int) -> Inputs:
        return {**self._shared_inputs, "input lattices": digest(self._archives[job - 1])}

    @cached_property
    def _shared_inputs(self) -> Inputs:
        options = self.options
        return {
            "version of rescore": VERSION,
            "model": digest(self.model_path),
            "symbol table": digest(Path(self._symbols.path)),
            "value of N": options.n or LATTICE_N,
            "acoustic scale": options.acoustic_scale,
            "word penalty": options.word_penalty,
            "use of nearby weights": options.nearby,
            "encoding": options.encoding,
            "joined costs": {
                name: digest_of_costs(table, options) for name, table in options.columns.items()
            },
        }

    @property
    def _lm_weight(self) -> float:
        return 1 / self.options.acoustic_scale

    @cached_property
    def _archives(self) -> list[Path]:
        return lattice_files(self.source)

    @cached_property
    def _symbols(self) -> Symbols:
        if self.options.words is None:
            raise RescoreError("lattices hold word ids: give the graph's words.txt with --words")
        return Symbols.read(self.options.words, self.options.encoding)
