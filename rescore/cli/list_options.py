"""The options of every command that reads N-best lists."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

import click

from rescore.formats.lists.options import LATTICE_N, ROLES, ListOptions, format_names


def _pairs(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given:
        name, _, value = text.partition("=")
        if not name or not value:
            raise click.BadParameter(f"write {param.metavar}, not {text!r}")
        if name in pairs:
            raise click.BadParameter(f"{name!r} is given twice")
        pairs[name] = value
    return pairs


output_option = click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write here; the file appears only when it is whole.  [default: standard output]",
)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="Encoding of files that are not Unicode, such as cp1252."
)

_AS_TRAINED = "the model's in apply, explain and kaldi export"
_OPTIONS = {
    "format": click.option(
        "--format",
        type=click.Choice(format_names(), case_sensitive=False),
        metavar="NAME",
        help=f"Format of the lists: {', '.join(format_names())}.  [default: detected]",
    ),
    "words": click.option("--words", metavar="FILE", help="Kaldi's words.txt, for word ids."),
    "n": click.option(
        "-n",
        type=click.IntRange(min=1),
        metavar="N",
        help=f"Read N hypotheses of each list.  [default: all, or {LATTICE_N} from a lattice; "
        f"{_AS_TRAINED}]",
    ),
    "acoustic_scale": click.option(
        "--acoustic-scale",
        type=float,
        default=ListOptions.acoustic_scale,
        metavar="S",
        help="Weight of the acoustic score when the paths of a lattice are ranked.  "
        f"[default: {ListOptions.acoustic_scale}; {_AS_TRAINED}]",
    ),
    "word_penalty": click.option(
        "--word-penalty",
        type=float,
        default=ListOptions.word_penalty,
        metavar="P",
        help="Cost of each word when the paths of a Kaldi lattice are ranked.  "
        f"[default: {ListOptions.word_penalty}; {_AS_TRAINED}]",
    ),
    "allow_commands": click.option(
        "--allow-commands", is_flag=True, help="Run the commands that scp files contain."
    ),
    "columns": click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_pairs,
        metavar="NAME=TABLE",
        help="Join a Kaldi `utt-rank cost` table as one more score. May be repeated.",
    ),
    "fields": click.option(
        "--field",
        "fields",
        multiple=True,
        callback=_pairs,
        metavar="ROLE=NAME",
        help=f"Name the column of a CSV that has a role: {', '.join(ROLES)}. May be repeated.",
    ),
    "manifest": click.option(
        "--manifest", metavar="FILE", help="The manifest that NeMo's beams were decoded from."
    ),
    "encoding": encoding_option,
}


def list_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put it under `@click.command`. The function receives a `ListOptions` as `options`."""

    @wraps(command)
    def with_options(*arguments: Any, **given: Any) -> None:
        try:
            options = ListOptions(**{name: given.pop(name) for name in _OPTIONS})
        except ValueError as error:
            raise click.UsageError(str(error)) from error
        command(*arguments, options=options, **given)

    for option in reversed(_OPTIONS.values()):
        option(with_options)
    return with_options


def as_trained(trained: ListOptions, given: ListOptions) -> ListOptions:
    """The options given, with the model's where the command line names none."""
    source_of = click.get_current_context().get_parameter_source
    weights = {
        name: getattr(trained, name)
        for name in ("acoustic_scale", "word_penalty")
        if source_of(name) is click.core.ParameterSource.DEFAULT
    }
    return replace(
        given,
        n=given.n or trained.n,
        nearby=trained.nearby and given.n is None,
        encoding=given.encoding or trained.encoding,
        **weights,
    )
