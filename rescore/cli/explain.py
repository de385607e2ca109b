"""`rescore explain`."""

from __future__ import annotations

from difflib import get_close_matches

import click

from rescore.cli.additions import additions, with_additions
from rescore.cli.list_options import as_trained, list_options
from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.lists.options import ListOptions

IDS_TO_SUGGEST_FROM = 10_000


@click.command()
@click.argument("model")
@click.argument("nbest")
@click.argument("utterance", metavar="UTT")
@click.option("--all", "shows_all", is_flag=True, help="Show every hypothesis, meaning and score.")
@additions
@list_options
def command(
    model: str,
    nbest: str,
    utterance: str,
    shows_all: bool,
    phrases: tuple[str, ...],
    classes: tuple[str, ...],
    options: ListOptions,
) -> None:
    """Show the verdict on one utterance, why it was reached, and the rivals that mattered."""
    from rescore.experiment.report.terminal import print_explanation
    from rescore.model import Model
    from rescore.rescoring.explanation import explain

    loaded = with_additions(Model.load(model), phrases, classes, options.encoding)
    found = _find(utterance, nbest, as_trained(loaded.list_options, options))
    print_explanation(explain(loaded.rescorer, found, shows_all), found)


def _find(id: str, source: str, options: ListOptions) -> NBestList:
    from rescore.formats.lists.reading import read_lists

    others: list[str] = []
    for nbest in read_lists(source, options):
        if nbest.id == id:
            return nbest
        if len(others) < IDS_TO_SUGGEST_FROM:
            others.append(nbest.id)
    (nearest,) = get_close_matches(id, others, n=1, cutoff=0)
    raise RescoreError(f"there is no utterance {id!r}; the nearest id is {nearest!r}", source)
