"""`rescore attach`."""

from __future__ import annotations

import click


@click.command()
@click.argument("model")
@click.argument("file", default="-")
def command(model: str, file: str) -> None:
    """Attach phrases to the noun or the verb before them.

    Prints N or V for each line `id verb noun preposition object [label]` of FILE, or of standard
    input. MODEL was trained with `train: {attachments: FILE}`.
    """
    from rescore.formats.trees.attachments import read_attachments
    from rescore.model import Model

    attacher = Model.load(model).attacher
    sites = attacher.attach(read_attachments(file, labelled=False))
    click.echo("".join(f"{site}\n" for site in sites), nl=False)
