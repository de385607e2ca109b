"""`rescore kaldi`: the steps of the Kaldi recipes, and the exchange of Kaldi tables."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rescore.cli.list_options import as_trained, encoding_option, list_options
from rescore.formats.lists.options import ListOptions

if TYPE_CHECKING:
    from rescore.experiment.kaldi.jobs import DecodeRescoring

PATH = click.Path(path_type=Path)
_NUMBER = re.compile(r"[-+]?([0-9]{1,9}(\.[0-9]*)?|\.[0-9]+)")


def _shard(ctx: click.Context, param: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"write K/M with K from 1 to M, such as 3/8, not {text!r}")
    return int(match[1]), int(match[2])


def _penalties(ctx: click.Context, param: click.Parameter, text: str) -> list[str]:
    penalties = text.replace(",", " ").split()
    if not penalties or not all(map(_NUMBER.fullmatch, penalties)):
        raise click.BadParameter(f"write numbers between commas, such as 0.0,0.5, not {text!r}")
    return list(dict.fromkeys(penalties))


_words = click.option("--words", type=PATH, required=True, help="The graph's words.txt.")
_ref_filter = click.option(
    "--ref-filter", type=PATH, help="A program that rewrites the reference lines."
)
_hyp_filter = click.option(
    "--hyp-filter", type=PATH, help="A program that rewrites the hypothesis lines."
)


def _rescoring(model: Path, source: Path, target: Path, options: ListOptions) -> DecodeRescoring:
    from rescore.experiment.kaldi.jobs import DecodeRescoring
    from rescore.model import Model

    loaded = Model.load(model)
    return DecodeRescoring(loaded, model, source, target, as_trained(loaded.list_options, options))


@click.group("kaldi")
def command() -> None:
    """Rescore and score Kaldi decode directories."""


@command.command("rescore")
@click.argument("model", type=PATH)
@click.argument("in_decode", type=PATH)
@click.argument("out_decode", type=PATH)
@click.option(
    "--shard", default="1/1", callback=_shard, metavar="K/M", help="Only the jobs K, K+M, ..."
)
@list_options
def rescore_jobs(
    model: Path, in_decode: Path, out_decode: Path, shard: tuple[int, int], options: ListOptions
) -> None:
    """Write each job's rescored lat.J.gz, unless it is up to date.

    Lists are drawn as in training. With no word penalty, the model's choice is the best path at
    every LM weight from 10 to 1 / acoustic scale.
    """
    _rescoring(model, in_decode, out_decode, options).run(*shard)


@command.command()
@click.argument("model", type=PATH)
@click.argument("in_decode", type=PATH)
@click.argument("out_decode", type=PATH)
@list_options
def collect(model: Path, in_decode: Path, out_decode: Path, options: ListOptions) -> None:
    """Check the rescored jobs, and write num_jobs, text and results.jsonl.

    Give the same arguments as to `rescore kaldi rescore`.
    """
    _rescoring(model, in_decode, out_decode, options).collect()


@command.command()
@click.argument("decode", type=PATH)
@click.argument("text", type=PATH)
@_words
@click.option("--utt2spk", type=PATH, help="Speakers, for wer_details/per_spk.")
@click.option("--min-lmwt", type=click.IntRange(1, 1000), default=7, show_default=True)
@click.option("--max-lmwt", type=click.IntRange(1, 1000), default=17, show_default=True)
@click.option("--word-ins-penalty", default="0.0,0.5,1.0", show_default=True, callback=_penalties)
@click.option(
    "--mode",
    type=click.Choice(["present", "all"]),
    default="present",
    show_default=True,
    help="Leave out an utterance that has no path, as Kaldi does, or count it as deletions.",
)
@_ref_filter
@_hyp_filter
@encoding_option
def score(
    decode: Path,
    text: Path,
    words: Path,
    utt2spk: Path | None,
    min_lmwt: int,
    max_lmwt: int,
    word_ins_penalty: list[str],
    mode: str,
    ref_filter: Path | None,
    hyp_filter: Path | None,
    encoding: str | None,
) -> None:
    """Write wer_* and scoring_kaldi into DECODE, as score_kaldi.sh does."""
    from rescore.experiment.kaldi.scoring import Scoring, score_decode
    from rescore.formats.kaldi.score_files import GridPoint

    if min_lmwt > max_lmwt:
        raise click.UsageError("--min-lmwt is above --max-lmwt")
    weights = range(min_lmwt, max_lmwt + 1)
    grid = [GridPoint(weight, penalty) for penalty in word_ins_penalty for weight in weights]
    options = ListOptions(words=words, encoding=encoding)
    scoring = Scoring(options, mode == "all", ref_filter, hyp_filter)
    click.echo(score_decode(decode, text, utt2spk, grid, scoring))


@command.command()
@click.argument("model", type=PATH)
@click.argument("in_decode", type=PATH)
@click.argument("out_decode", type=PATH)
@click.argument("text", type=PATH)
@_words
@_ref_filter
@_hyp_filter
@encoding_option
def compare(
    model: Path,
    in_decode: Path,
    out_decode: Path,
    text: Path,
    words: Path,
    ref_filter: Path | None,
    hyp_filter: Path | None,
    encoding: str | None,
) -> None:
    """Print the WER before and after rescoring, on one line.

    Before is Kaldi at the LM weight and word penalty that the model was trained with.
    """
    from rescore.experiment.kaldi.scoring import Scoring, compare_decodes
    from rescore.model import Model

    trained = Model.load(model).list_options
    options = replace(trained, words=words, encoding=encoding or trained.encoding)
    scoring = Scoring(options, reference_filter=ref_filter, hypothesis_filter=hyp_filter)
    click.echo(compare_decodes(in_decode, out_decode, text, scoring))


@command.command("over-n")
@click.argument("model")
@click.argument("nbest")
@click.argument("text", type=PATH)
@click.option("--meaning", type=PATH, help="Reference meanings.  [default: parsed from TEXT]")
@click.option("-o", "--output", type=PATH, metavar="CSV", help="Also write the table here.")
@list_options
def over_n(
    model: str,
    nbest: str,
    text: Path,
    meaning: Path | None,
    output: Path | None,
    options: ListOptions,
) -> None:
    """Print correct minus incorrect, and WER, against N."""
    from rescore.experiment.kaldi.over_n import table_over_n
    from rescore.experiment.report.terminal import print_tables
    from rescore.formats.io.csv_output import write_csv
    from rescore.model import Model

    loaded = Model.load(model)
    figures = table_over_n(loaded, nbest, text, meaning, as_trained(loaded.list_options, options))
    if output:
        write_csv(output, figures.columns, figures.rows)
    print_tables([figures])


@command.command()
@click.argument("nbest")
@click.argument("folder", type=PATH)
@list_options
def tables(nbest: str, folder: Path, options: ListOptions) -> None:
    """Write lists as words_text and cost tables, for another program to score."""
    from rescore.core.progress import track
    from rescore.formats.kaldi.writers import write_tables
    from rescore.formats.lists.reading import read_lists

    write_tables(folder, track(read_lists(nbest, options), "Writing tables"))


@command.command()
@click.argument("model")
@click.argument("nbest")
@click.argument("prefix")
@list_options
def export(model: str, nbest: str, prefix: str, options: ListOptions) -> None:
    """Write the score table as PREFIX.ark, PREFIX.scp and PREFIX.columns."""
    from rescore.core.progress import track
    from rescore.experiment.kaldi.export import score_tables
    from rescore.formats.kaldi.matrices import write_matrices
    from rescore.formats.lists.reading import read_lists
    from rescore.model import Model

    loaded = Model.load(model)
    lists = track(read_lists(nbest, as_trained(loaded.list_options, options)), "Scoring")
    write_matrices(prefix, score_tables(loaded, lists))
