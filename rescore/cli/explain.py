"""`rescore explain`."""

from __future__ import annotations

from difflib import get_close_matches

import click

from rescore.cli.list_options import as_trained, list_options
from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.formats.lists.options import ListOptions

IDS_TO_SUGGEST_FROM = 10_000


@click.command()
@click.argument("model")
@click.argument("nbest")
@click.argument("utterance", metavar="UTT")
@list_options
def command(model: str, nbest: str, utterance: str, options: ListOptions) -> None:
    """Show every score of one utterance, and why the winner won."""
    from rescore.experiment.report.terminal import print_lines, print_tables, tree_lines
    from rescore.model import Model
    from rescore.rescoring.explanation import explain

    loaded = Model.load(model)
    found = _find(utterance, nbest, as_trained(loaded.list_options, options))
    explanation = explain(loaded.rescorer, found)
    result = explanation.result
    print_lines([" after ".join(filter(None, [found.id, " ".join(found.context)])), ""])
    print_tables(explanation.tables)
    if explanation.tree:
        print_lines([*tree_lines(explanation.tree), ""])
    meaning = [f"Meaning: {' '.join(result.meaning)}"] if result.meaning else []
    print_lines([f"Text: {result.text}", *meaning, "", *explanation.reasons])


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
