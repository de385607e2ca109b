"""`rescore apply`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rescore.cli.additions import additions, with_additions
from rescore.cli.list_options import as_trained, list_options
from rescore.core.cores import usable_cores
from rescore.core.errors import RescoreError
from rescore.formats.lists.options import ListOptions

if TYPE_CHECKING:
    from rescore.core.nbest import NBestList
    from rescore.model import Model
    from rescore.rescoring.result import Result

logger = logging.getLogger(__name__)


@click.command()
@click.argument("model")
@click.argument("nbest")
@click.option("--jsonl", is_flag=True, help="Write JSON Lines, with meanings and confidences.")
@click.option(
    "--alternatives",
    type=click.IntRange(min=1),
    metavar="K",
    help="Write JSON Lines with the best K candidates, the chosen one first.",
)
@click.option(
    "--word-confidence", is_flag=True, help="Write JSON Lines with a confidence for each word."
)
@click.option("--ctm", is_flag=True, help="Write CTM: each word with its time and confidence.")
@click.option("-o", "--output", metavar="FILE", help="Write here, and only if all goes well.")
@click.option(
    "--live",
    is_flag=True,
    help="Answer each list as it arrives, and a bad one with an error. Slower than batches.",
)
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    metavar="J",
    help="Processes for a large input, each with a copy of the model.  [default: 2; 1 on one core]",
)
@additions
@list_options
def command(
    model: str,
    nbest: str,
    jsonl: bool,
    alternatives: int | None,
    word_confidence: bool,
    ctm: bool,
    output: str | None,
    live: bool,
    jobs: int | None,
    phrases: tuple[str, ...],
    classes: tuple[str, ...],
    options: ListOptions,
) -> None:
    """Rescore lists with a model.

    NBEST is a file, a folder, - or a Kaldi rspecifier. Prints Kaldi's `text`, in which a rejected
    utterance is its id alone.
    """
    from rescore.core.progress import track
    from rescore.formats.io.output import writing_result
    from rescore.model import Model

    if ctm and (jsonl or alternatives):
        raise click.UsageError("--ctm cannot be combined with --jsonl or --alternatives")
    if output and Path(output).is_file() and os.path.realpath(output) == os.path.realpath(nbest):
        raise RescoreError("the answers would replace the lists; choose another output", output)
    loaded = with_additions(Model.load(model), phrases, classes, options.encoding)
    options = as_trained(loaded.list_options, options)
    printer = _Printer(jsonl or word_confidence or bool(alternatives), ctm)
    asked = alternatives or 0, word_confidence or ctm
    if live:
        lines = _live_lines(loaded, nbest, options, asked, printer)
    else:
        lines = _lines(loaded, nbest, options, asked, printer, jobs or min(usable_cores(), 2))
    with writing_result(output) as stream:
        for line in track(lines, "Rescoring"):
            print(line, end="", file=stream, flush=live)
        stream.flush()
    if printer.empty:
        logger.warning("%d of the lists are empty and get no answer", printer.empty)
    if printer.untimed:
        logger.warning("%d of the lists have no word times, so theirs are nominal", printer.untimed)


@dataclass
class _Printer:
    """Formats results, and counts those that the user should hear about."""

    jsonl: bool
    ctm: bool
    empty: int = 0
    untimed: int = 0

    def __call__(self, nbest: NBestList, result: Result) -> str:
        self.empty += result.rank is None
        if not self.ctm:
            return result.line(self.jsonl)
        self.untimed += bool(result.words and not result.times)
        return result.ctm(nbest.segment)


def _lines(
    model: Model,
    source: str,
    options: ListOptions,
    asked: tuple[int, bool],
    printer: _Printer,
    jobs: int,
) -> Iterator[str]:
    from itertools import tee

    from rescore.cli.workers import rescore_in_workers
    from rescore.formats.lists.reading import read_lists

    lists, again = tee(read_lists(source, options))
    results = rescore_in_workers(model, lists, jobs, *asked)
    return (printer(nbest, result) for result, nbest in zip(results, again, strict=True))


def _live_lines(
    model: Model, source: str, options: ListOptions, asked: tuple[int, bool], printer: _Printer
) -> Iterator[str]:
    from rescore.formats.answers import format_json
    from rescore.formats.lists.jsonl import BadLine
    from rescore.formats.lists.reading import read_live

    for item in read_live(source, options):
        if not isinstance(item, BadLine):
            try:
                yield printer(item, model.rescore(item, *asked))
                continue
            except RescoreError as error:
                item = BadLine(item.id, str(error))
        logger.warning("%s", item.error)
        yield (";; " if printer.ctm else "") + format_json({"id": item.id, "error": item.error})
