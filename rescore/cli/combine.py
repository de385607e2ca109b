"""`rescore combine`: the output of several recognisers as one list for each utterance."""

from __future__ import annotations

import click

from rescore.cli.list_options import list_options, output_option
from rescore.formats.lists.options import ListOptions


def _systems(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    systems: dict[str, str] = {}
    for text in given:
        name, _, source = text.partition("=")
        if name.split() != [name] or not source:
            raise click.BadParameter(f"write a one-word name, `=` and the lists, not {text!r}")
        if name in systems:
            raise click.BadParameter(f"the name {name!r} is given twice")
        systems[name] = source
    if list(systems.values()).count("-") > 1:
        raise click.BadParameter("only one system can come from standard input")
    return systems


@click.command("combine")
@click.argument("systems", nargs=-1, required=True, metavar="NAME=LISTS...", callback=_systems)
@click.option(
    "--vote",
    is_flag=True,
    help="Print `id words` with the words that most systems have, as ROVER does. Needs no model.",
)
@list_options
@output_option
def command(systems: dict[str, str], vote: bool, output: str | None, options: ListOptions) -> None:
    """Join the output of several recognisers by id, as JSON Lines.

    LISTS is anything that `convert` reads, or a file with a line `id words` for each utterance.
    Each hypothesis gets NAME as its `system`. Name the best recogniser first: it wins ties.

    \b
      rescore combine whisper=whisper.txt kaldi=decode/ --words words.txt -o lists.jsonl
    """
    from rescore.core.progress import track
    from rescore.formats.answers import format_text
    from rescore.formats.io.output import writing_result
    from rescore.formats.lists.jsonl import format_list
    from rescore.formats.recognised import read_recognised
    from rescore.rescoring import combination

    lists = combination.join_lists(
        {name: read_recognised(source, options) for name, source in systems.items()}
    )
    if vote:
        voted = track(combination.vote(lists), "Voting", len(lists))
        lines = (format_text(id, text, accepted=True) for id, text in voted)
    else:
        lines = (format_list(nbest) + "\n" for nbest in lists)
    with writing_result(output) as file:
        file.writelines(lines)
