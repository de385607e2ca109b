"""`rescore apply`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from rescore.cli.list_options import as_trained, list_options
from rescore.core.cores import usable_cores
from rescore.core.errors import RescoreError
from rescore.formats.lists.options import ListOptions

if TYPE_CHECKING:
    from rescore.rescoring.result import Result


@click.command()
@click.argument("model")
@click.argument("nbest")
@click.option("--jsonl", is_flag=True, help="Write JSON Lines, with meanings and confidences.")
@click.option("-o", "--output", metavar="FILE", help="Write here, and only if all goes well.")
@click.option("--live", is_flag=True, help="Answer each list as it arrives. Slower than batches.")
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    metavar="J",
    help="Processes for a large input, each with a copy of the model.  [default: 2; 1 on one core]",
)
@list_options
def command(
    model: str,
    nbest: str,
    jsonl: bool,
    output: str | None,
    live: bool,
    jobs: int | None,
    options: ListOptions,
) -> None:
    """Rescore lists with a model.

    NBEST is a file, a folder, - or a Kaldi rspecifier. Prints Kaldi's `text`, in which a rejected
    utterance is its id alone.
    """
    from rescore.cli.workers import rescore_in_workers
    from rescore.core.progress import track
    from rescore.formats.io.output import writing_result
    from rescore.formats.lists.reading import read_lists
    from rescore.model import Model

    if output and Path(output).is_file() and os.path.realpath(output) == os.path.realpath(nbest):
        raise RescoreError("the answers would replace the lists; choose another output", output)
    loaded = Model.load(model)
    lists = read_lists(nbest, as_trained(loaded.list_options, options))
    in_batches = rescore_in_workers(loaded, lists, jobs or min(usable_cores(), 2))
    results = track(map(loaded.rescore, lists) if live else in_batches, "Rescoring")
    with writing_result(output) as stream:
        _write(results, stream, jsonl, live)


def _write(results: Iterable[Result], stream: TextIO, jsonl: bool, live: bool) -> None:
    empty = 0
    for result in results:
        print(result.line(jsonl), end="", file=stream, flush=live)
        empty += result.rank is None
    stream.flush()
    if empty:
        logging.getLogger(__name__).warning("%d of the lists are empty and get no answer", empty)
