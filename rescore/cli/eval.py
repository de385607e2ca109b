"""`rescore eval`: scores a system's output against references."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

import click

from rescore.cli.list_options import list_options

if TYPE_CHECKING:
    from rescore.evaluation.systems import Summary
    from rescore.formats.lists.options import ListOptions

_SPELLING = {"--case", "--punctuation", "--apostrophes", "--hyphens", "--numbers"}
_SPELLING |= {"--map", "--drop", "--units"}
_DETAILS = {"--alignments", "--speakers"}
_CLASHES = {
    "--meanings": {*_DETAILS, "--oracle", "--phrases", "--by-line"} | _SPELLING,
    "--compare": _DETAILS,
    "--json": _DETAILS,
    "--by-line": {"--ids", "--oracle", "--format"},
}


@click.command("eval")
@click.argument("ref")
@click.argument("hyp", required=False)
@click.option(
    "--mode",
    type=click.Choice(["all", "present", "strict"]),
    default="all",
    show_default=True,
    help="An utterance that HYP lacks counts as deletions, is left out, or is an error.",
)
@click.option("--by-line", is_flag=True, help="The files have no ids: pair them line by line.")
@click.option("--ids", is_flag=True, help="The first words are ids, though they look like words.")
@click.option(
    "--units",
    type=click.Choice(["words", "characters", "mixed"]),
    help="Mixed takes characters in scripts without spaces, and words elsewhere.  [default: words]",
)
@click.option(
    "--case",
    type=click.Choice(["keep", "lower", "lower-turkic", "upper"]),
    help="Fold the case of both sides.  [default: keep, or lower for STM]",
)
@click.option(
    "--punctuation",
    type=click.Choice(["keep", "strip"]),
    help="Strip the marks that are not inside a word.",
)
@click.option(
    "--apostrophes",
    type=click.Choice(["keep", "drop", "split"]),
    help="Remove apostrophes, or split words at them.",
)
@click.option("--hyphens", type=click.Choice(["keep", "split"]), help="Split words at hyphens.")
@click.option("--numbers", metavar="LANGUAGE", help="Spell digits out in a language, such as en.")
@click.option("--map", metavar="FILE", help="Replace words: `old new ...` a line.")
@click.option("--drop", multiple=True, metavar="TOKEN", help="Ignore a token. May be repeated.")
@click.option("--meanings", is_flag=True, help="Score meanings: REF has `id atom atom ...` lines.")
@click.option("--oracle", is_flag=True, help="HYP has N-best lists: add the rate of their best.")
@click.option(
    "--phrases",
    metavar="FILE",
    help="Add the errors inside and outside phrases: one a line, or lists that have `phrases`.",
)
@click.option("--compare", metavar="HYP2", help="Test a second system against HYP.")
@click.option("--interval", is_flag=True, help="Add a 95% confidence interval.")
@click.option("--alignments", is_flag=True, help="Add each utterance's alignment.")
@click.option("--speakers", metavar="UTT2SPK", help="Add each speaker's counts.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
@list_options
def command(
    ref: str,
    hyp: str | None,
    mode: str,
    by_line: bool,
    ids: bool,
    meanings: bool,
    oracle: bool,
    phrases: str | None,
    compare: str | None,
    interval: bool,
    alignments: bool,
    speakers: str | None,
    as_json: bool,
    options: ListOptions,
    **spelling: Any,
) -> None:
    """Score HYP against REF, and print the three lines of Kaldi's compute-wer.

    Both are Kaldi text or sclite trn, or REF is STM and HYP is CTM; `-` is standard input. HYP may
    also be the output of `rescore apply --jsonl`, or N-best lists. A file of lists that holds its
    references can be given alone.
    """
    from rescore.cli.eval_files import Files, score_meanings, score_words
    from rescore.cli.eval_output import details, summary_of, with_comparison

    _refuse_clashes(click.get_current_context())
    if hyp is None and (meanings or by_line):
        raise click.UsageError("Missing argument 'HYP'.")
    paths = [ref if hyp is None else hyp, *([compare] if compare else [])]
    files = Files(ref, paths, mode, options, by_line, ids, oracle, holds_references=hyp is None)
    given = {key: value for key, value in spelling.items() if value}
    scored = score_meanings(files) if meanings else score_words(files, given, phrases)
    summaries = [summary_of(each, interval, oracle) for each in scored]
    tables = details(scored[0], alignments, speakers, files) if alignments or speakers else ""
    _print(with_comparison(scored, summaries, paths) if compare else summaries[0], as_json)
    click.echo(tables, nl=False)


def _print(summary: Summary, as_json: bool) -> None:
    lines, figures = summary
    click.echo(json.dumps(_finite(figures)) if as_json else "\n".join(lines))


def _refuse_clashes(context: click.Context) -> None:
    given = {
        option.opts[0]
        for option in context.command.params
        if context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
    }
    for option, others in _CLASHES.items():
        if option in given and given & others:
            raise click.UsageError(f"{min(given & others)} cannot be used with {option}")
    if list(context.params.values()).count("-") > 1:
        raise click.UsageError("only one of the files can be standard input")


def _finite(figures: Any) -> Any:
    """JSON has no infinity, which is the error rate when the references have no words."""
    if isinstance(figures, dict):
        return {name: _finite(value) for name, value in figures.items()}
    return None if isinstance(figures, float) and math.isinf(figures) else figures
