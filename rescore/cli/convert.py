"""`rescore convert`: any N-best lists or lattices as JSON Lines."""

from __future__ import annotations

import click

from rescore.cli.list_options import list_options, output_option
from rescore.formats.lists.options import ListOptions


@click.command("convert")
@click.argument("nbest")
@list_options
@output_option
def command(nbest: str, output: str | None, options: ListOptions) -> None:
    """Write N-best lists, or the N best strings of lattices, as JSON Lines.

    NBEST is a file, a folder, `-` or a Kaldi specifier. Name several specifiers in one argument:

    \b
      'words=ark:words graph=ark:lm_cost acoustic=ark:ac_cost'
    """
    from rescore.core.progress import track
    from rescore.formats.io.output import writing_result
    from rescore.formats.lists.jsonl import format_list
    from rescore.formats.lists.reading import read_lists

    lines = (format_list(found) + "\n" for found in track(read_lists(nbest, options), "Converting"))
    with writing_result(output) as file:
        file.writelines(lines)
