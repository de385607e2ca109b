"""Rescores a decode directory job by job, so that jobs can be spread out and resumed."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import tee
from pathlib import Path
from typing import IO

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.core.progress import track
from rescore.core.version import VERSION
from rescore.experiment.kaldi.costs import with_model_costs
from rescore.formats.kaldi.folders import lattice_files
from rescore.formats.kaldi.job_files import Inputs, JobFiles, digest, digest_of_costs, join_jobs
from rescore.formats.kaldi.lists import join_costs, read_lattices
from rescore.formats.kaldi.symbols import Symbols
from rescore.formats.kaldi.writers import write_lattices
from rescore.formats.lists.options import LATTICE_N, ListOptions
from rescore.model import Model

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class DecodeRescoring:
    """In the output, the model's choice is the best path at the LM weight 1 / acoustic scale."""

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
            with files.rewriting(inputs) as results:
                write_lattices(files.lattices, self._rescored(job, results), self._symbols)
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

    def _rescored(self, job: int, results: IO[str]) -> Iterator[NBestList]:
        lists = read_lattices(self._archives[job - 1], replace(self.options, alignments=True))
        for name, table in self.options.columns.items():
            lists = join_costs(lists, name, table, self.options)
        lists, to_rescore = tee(track(lists, f"Rescoring job {job}"))
        weight = self._model.weights.get("acoustic", 0.0)
        for nbest, result in zip(lists, self._model.rescore_all(to_rescore), strict=True):
            results.write(result.line(jsonl=True))
            if result.rank is None:
                yield nbest
            else:
                yield with_model_costs(
                    nbest, result.totals, result.rank - 1, self._lm_weight, weight
                )

    def _inputs(self, job: int) -> Inputs:
        return {**self._shared_inputs, "input lattices": digest(self._archives[job - 1])}

    @cached_property
    def _shared_inputs(self) -> Inputs:
        options = self.options
        return {
            "version of rescore": VERSION,
            "model": self._model_digest(),
            "symbol table": digest(Path(self._symbols.path)),
            "value of N": options.n or LATTICE_N,
            "acoustic scale": options.acoustic_scale,
            "encoding": options.encoding,
            "joined costs": {
                name: digest_of_costs(table, options) for name, table in options.columns.items()
            },
        }

    def _model_digest(self) -> str:
        Model.load(self.model_path)  # refuses a folder that is no model before all of it is read
        return digest(self.model_path)

    @property
    def _lm_weight(self) -> float:
        return 1 / self.options.acoustic_scale

    @cached_property
    def _archives(self) -> list[Path]:
        return lattice_files(self.source)

    @cached_property
    def _model(self) -> Model:
        return Model.load(self.model_path)

    @cached_property
    def _symbols(self) -> Symbols:
        if self.options.words is None:
            raise RescoreError("lattices hold word ids: give the graph's words.txt with --words")
        return Symbols.read(self.options.words, self.options.encoding)
