"""`rescore apply`."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

import click

from rescore.cli.list_options import list_options
from rescore.formats.list_options import ListOptions

if TYPE_CHECKING:
    from rescore.rescoring.result import Result


@click.command()
@click.argument("model")
@click.argument("nbest")
@click.option("--jsonl", is_flag=True, help="Write JSON Lines, with meanings and confidences.")
@click.option("-o", "--output", metavar="FILE", help="Write here, and only if all goes well.")
@list_options
def command(model: str, nbest: str, jsonl: bool, output: str | None, options: ListOptions) -> None:
    """Rescore lists with a model.

    NBEST is a file, a folder, - or a Kaldi rspecifier. Prints Kaldi's `text`, in which a rejected
    utterance is its id alone.
    """
    from rescore.formats.lists import read_lists
    from rescore.formats.output import replacing
    from rescore.model import Model
    from rescore.progress import track

    loaded = Model.load(model)
    lists = read_lists(nbest, loaded.list_options(options))
    results = track(loaded.rescore_all(lists), "Rescoring")
    if output is None:
        _write(results, sys.stdout, jsonl)
        return
    with replacing(output) as path, path.open("w", encoding="utf-8") as stream:
        _write(results, stream, jsonl)


def _write(results: Iterable[Result], stream: TextIO, jsonl: bool) -> None:
    empty = 0
    for result in results:
        stream.write(result.line(jsonl))
        empty += result.rank is None
    stream.flush()
    if empty:
        logging.getLogger(__name__).warning("%d of the lists are empty and get no answer", empty)
