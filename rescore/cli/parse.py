"""`rescore parse`."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from rescore.core.nbest import Words
    from rescore.core.tree import Parse
    from rescore.model import Model

MAX_K = 10_000
PARSES_AT_A_TIME = 20_000


@click.command()
@click.argument("model")
@click.argument("file", default="-")
@click.option("--jsonl", is_flag=True, help="Write JSON Lines with tree, logprob and meaning.")
@click.option("--grammar-only", is_flag=True, help="Take the grammar's order; skip reranking.")
@click.option(
    "-k", type=click.IntRange(1, MAX_K), metavar="K", help="Write up to K parses of each sentence."
)
def command(model: str, file: str, jsonl: bool, grammar_only: bool, k: int | None) -> None:
    """Parse a sentence a line, from FILE or standard input.

    Prints the tree, its log probability and its meaning, between tabs. A sentence with no parse
    gets an empty line. With -k, each sentence's parses end with an empty line.
    """
    from rescore.core.progress import track
    from rescore.formats.io.files import read_blocks
    from rescore.formats.trees.parses import format_parses, format_parses_as_json
    from rescore.model import Model

    loaded = Model.load(model)
    loaded.parser  # noqa: B018 (a model with no grammar is refused before any input is read)
    write = format_parses_as_json if jsonl else format_parses
    size = PARSES_AT_A_TIME // (k or 1)
    batches = (b[n : n + size] for b in read_blocks(file) for n in range(0, len(b), size))
    sentences = failed = 0
    for lines in track(batches, "Parsing"):
        batch = [tuple(line.split()) for line in lines]
        lists = _parse(loaded, batch, k, grammar_only)
        click.echo("".join([write(parses, k is not None) for parses in lists]), nl=False)
        sentences += sum(map(bool, batch))
        failed += sum(bool(words) and not found for words, found in zip(batch, lists, strict=True))
    if failed:
        logging.getLogger(__name__).warning(f"{failed} of {sentences} sentences have no parse")


def _parse(
    model: Model, batch: list[Words], k: int | None, grammar_only: bool
) -> list[list[Parse]]:
    if k is None:
        return [[parse] if parse else [] for parse in model.parse(batch, grammar_only=grammar_only)]
    if grammar_only or model.reranker is None:
        return model.parser.kbest(model.parser_input(batch), k)
    return [parses[:k] for parses in model.reranker.kbest(model.parser, batch)]
