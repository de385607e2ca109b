"""`rescore eval`: scores a system's output against references."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from rescore.cli.list_options import encoding_option

if TYPE_CHECKING:
    from rescore.evaluation.systems import System


@click.command("eval")
@click.argument("ref")
@click.argument("hyp")
@click.option(
    "--mode",
    type=click.Choice(["all", "present", "strict"]),
    default="all",
    show_default=True,
    help="An utterance that HYP lacks counts as deletions, is left out, or is an error.",
)
@click.option(
    "--units",
    type=click.Choice(["words", "characters", "mixed"]),
    default="words",
    show_default=True,
    help="Mixed takes characters in scripts without spaces, and words elsewhere.",
)
@click.option(
    "--case",
    type=click.Choice(["keep", "lower", "upper"]),
    default="keep",
    help="Fold the case of both sides.",
)
@click.option(
    "--punctuation",
    type=click.Choice(["keep", "strip"]),
    default="keep",
    help="Strip the marks that are not inside a word.",
)
@click.option("--map", "word_map", metavar="FILE", help="Replace words: `old new ...` a line.")
@click.option("--drop", multiple=True, metavar="TOKEN", help="Ignore a token. May be repeated.")
@click.option("--meanings", is_flag=True, help="Score meanings: REF has `id atom atom ...` lines.")
@click.option("--compare", metavar="HYP2", help="Test a second system against HYP.")
@click.option("--interval", is_flag=True, help="Add a 95% confidence interval.")
@click.option("--alignments", is_flag=True, help="Add each utterance's alignment.")
@click.option("--speakers", metavar="UTT2SPK", help="Add each speaker's counts.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
@encoding_option
def command(
    ref: str,
    hyp: str,
    mode: str,
    meanings: bool,
    compare: str | None,
    interval: bool,
    alignments: bool,
    speakers: str | None,
    as_json: bool,
    encoding: str | None,
    **spelling: Any,
) -> None:
    """Score HYP against REF, and print the three lines of Kaldi's compute-wer.

    Both are Kaldi text or sclite trn, and `-` is standard input. HYP may also be the output of
    `rescore apply --jsonl`.
    """
    from rescore.cli.eval_files import details, normaliser_from, score_meanings, score_words

    _refuse_clashes(click.get_current_context())
    paths = [hyp] if compare is None else [hyp, compare]
    if meanings:
        _report(score_meanings(ref, paths, mode, encoding), paths, interval, as_json)
        return
    systems = score_words(ref, paths, mode, encoding, normaliser_from(encoding, **spelling))
    tables = details(systems[0], alignments, speakers, encoding) if alignments or speakers else ""
    _report(systems, paths, interval, as_json)
    click.echo(tables, nl=False)


def _report(systems: Sequence[System], paths: list[str], interval: bool, as_json: bool) -> None:
    from rescore.evaluation.systems import compare, summarise

    lines, figures = summarise(systems[0], interval)
    if len(systems) == 2:
        second_lines, second = summarise(systems[1], interval)
        test_lines, test = compare(*systems)
        lines = [paths[0], *lines, "", paths[1], *second_lines, "", *test_lines]
        figures = {"first": figures, "second": second, **test}
    click.echo(json.dumps(_finite(figures)) if as_json else "\n".join(lines))


def _refuse_clashes(context: click.Context) -> None:
    given = {
        option.opts[0]
        for option in context.command.params
        if context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
    }
    details = {"--alignments", "--speakers"}
    spelling = {"--units", "--case", "--punctuation", "--map", "--drop"}
    clashes = {"--meanings": details | spelling, "--compare": details, "--json": details}
    for option, others in clashes.items():
        if option in given and given & others:
            raise click.UsageError(f"{min(given & others)} cannot be used with {option}")
    if list(context.params.values()).count("-") > 1:
        raise click.UsageError("only one of the files can be standard input")


def _finite(figures: Any) -> Any:
    """JSON has no infinity, which is the error rate when the references have no words."""
    if isinstance(figures, dict):
        return {name: _finite(value) for name, value in figures.items()}
    return None if isinstance(figures, float) and math.isinf(figures) else figures
