"""What rescoring leaves in a decode directory, and the stamps that say whether it is current."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from gzip import GzipFile
from pathlib import Path
from typing import IO, Any

from rescore.core.errors import RescoreError
from rescore.formats.io.output import replacing, write_text, writing_gzip, writing_text
from rescore.formats.kaldi.archive import read_as_written, read_records
from rescore.formats.kaldi.folders import lattice_path
from rescore.formats.kaldi.score_files import ScoreFiles, encoded
from rescore.formats.kaldi.specifier import Specifier
from rescore.formats.kaldi.values import read_cost
from rescore.formats.lists.options import ListOptions

# Everything that a job's output depends on, by a name that a message can show.
Inputs = Mapping[str, object]
_OF_ALL_JOBS = ("num_jobs", "text", "results.jsonl")


@dataclass(frozen=True)
class JobWriter:
    """A job's open files. Those that Kaldi reads get the decode's own encoding; JSON is UTF-8."""

    lattices: GzipFile
    text: IO[bytes]
    results: IO[str]

    def write(self, key: str, lattice: bytes, text: str, result: str, encoding: str) -> None:
        self.lattices.write(encoded(key, encoding) + b" " + lattice)
        self.text.write(encoded(text, encoding))
        self.results.write(result)


@dataclass(frozen=True)
class JobFiles:
    decode: Path
    job: int

    @property
    def lattices(self) -> Path:
        return lattice_path(self.decode, self.job)

    @property
    def results(self) -> Path:
        return self.decode / "jobs" / f"results.{self.job}.jsonl"

    @property
    def text(self) -> Path:
        return self.decode / "jobs" / f"text.{self.job}"

    def fault(self, inputs: Inputs) -> str | None:
        """Why the job must be run; None if its files are whole and were made from these inputs."""
        try:
            stamp = dict(json.loads(self._stamp.read_bytes()))
            wanted = self._stamp_for(inputs)
        except (OSError, ValueError, TypeError, RescoreError):
            return "it has not finished"
        changed = [name for name in wanted if stamp.get(name) != wanted[name]]
        return f"the {changed[0]} changed since it ran" if changed else None

    @contextmanager
    def rewriting(self, inputs: Inputs) -> Iterator[JobWriter]:
        """The stamp goes first and comes back last."""
        if (self.decode / "text").exists() and not self.results.parent.is_dir():
            raise RescoreError(
                "holds a `text` that rescoring would replace; choose another output directory",
                self.decode,
            )
        with _write_errors_named(self.decode):
            for path in (self._stamp, self.lattices, *map(self.decode.joinpath, _OF_ALL_JOBS)):
                path.unlink(missing_ok=True)
            ScoreFiles(self.decode).remove(lattices_changed=True)
        with (
            writing_text(self.results) as results,
            _writing_bytes(self.text) as text,
            writing_gzip(self.lattices) as lattices,
        ):
            yield JobWriter(lattices, text, results)
        write_text(self._stamp, json.dumps(self._stamp_for(inputs), indent=2) + "\n")

    @property
    def _stamp(self) -> Path:
        return self.decode / "jobs" / f"done.{self.job}.json"

    def _stamp_for(self, inputs: Inputs) -> dict[str, object]:
        return {**inputs, "output": list(map(digest, (self.lattices, self.text, self.results)))}


def join_jobs(decode: Path, count: int) -> None:
    """Writes `results.jsonl`, `text` and `num_jobs`, and removes the lattices of further jobs."""
    with _write_errors_named(decode):
        for path in decode.glob("lat.*.gz"):  # Kaldi's scoring would read them all
            match = re.fullmatch(r"lat\.([0-9]+)\.gz", path.name)
            if match and int(match[1]) > count:
                path.unlink()
    with (
        _writing_bytes(decode / "results.jsonl") as results,
        _writing_bytes(decode / "text") as text,
    ):
        for job in range(1, count + 1):
            files = JobFiles(decode, job)
            results.write(files.results.read_bytes())
            text.write(files.text.read_bytes())
    write_text(decode / "num_jobs", f"{count}\n")


def read_answers(decode: Path) -> dict[str, str]:
    """The words that the model chose for each utterance, whether or not it accepted them."""
    records = map(json.loads, read_as_written(decode / "results.jsonl")[0].split("\n")[:-1])
    return {record["id"]: record["text"] for record in records}


def digest(path: Path) -> str:
    """Of the content of a file, or of a folder's files; their times and places do not count."""
    if path.is_dir():
        return _digest_of((entry.name, digest(entry)) for entry in sorted(path.iterdir()))
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise RescoreError(f"cannot read: {error.strerror}", path) from error


def digest_of_costs(table: str | Path, options: ListOptions) -> str:
    """Of the values, since the table may come from a command or through a script file."""
    records = read_records(Specifier.parse(table), read_cost, options)
    return _digest_of((record.key, record.value) for record in records)


def _digest_of(items: Iterable[Any]) -> str:
    running = hashlib.sha256()
    for item in items:
        running.update(repr(item).encode())
    return running.hexdigest()


@contextmanager
def _writing_bytes(path: Path) -> Iterator[IO[bytes]]:
    with replacing(path) as temporary, temporary.open("wb") as file:
        yield file


@contextmanager
def _write_errors_named(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RescoreError(f"cannot write: {error.strerror}", folder) from error
