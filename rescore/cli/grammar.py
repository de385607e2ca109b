"""`rescore grammar`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

from rescore.core.errors import RescoreError

if TYPE_CHECKING:
    from rescore.core.nbest import Words
    from rescore.grammar.grammar import Grammar

Command = Callable[..., Any]


@click.group()
def command() -> None:
    """Use a model's grammar as a language model."""


def _sampling_options(count: int) -> Callable[[Command], Command]:
    def add(function: Command) -> Command:
        for option in (
            click.option("--seen-only", is_flag=True, help="Leave out what smoothing adds."),
            click.option("--seed", default=0, show_default=True, help="Picks the sample."),
            click.option(
                "-n",
                "count",
                type=click.IntRange(min=1),
                default=count,
                show_default=True,
                help="How many sentences to draw.",
            ),
            click.argument("model"),
        ):
            function = option(function)
        return function

    return add


def _grammar(model: str) -> Grammar:
    from rescore.model import Model

    return Model.load(model).grammar


def _drawn(grammar: Grammar, count: int, seed: int, seen_only: bool) -> Iterable[Words]:
    from rescore.core.progress import track
    from rescore.grammar.sampling import sample

    return track(sample(grammar, count, seed, seen_only), "Sampling", count)


@command.command()
@_sampling_options(10)
def sample(model: str, **options: Any) -> None:
    """Print random sentences."""
    for words in _drawn(_grammar(model), **options):
        click.echo(" ".join(words))


@command.command()
@_sampling_options(100_000)
def pairs(model: str, **options: Any) -> None:
    """Print which word may follow which, in random sentences."""
    from rescore.grammar.sampling import word_pairs

    found = word_pairs(_drawn(_grammar(model), **options))
    click.echo("".join(f"{first} {second}\n" for first, second in found), nl=False)


@command.command()
@_sampling_options(100_000)
@click.option("--order", type=click.IntRange(2, 6), default=3, show_default=True, help="The n.")
@click.option("-o", "--output", metavar="FILE", help="Write here; gzipped if it ends in .gz.")
def arpa(model: str, order: int, output: str | None, **options: Any) -> None:
    """Print an ARPA n-gram model of random sentences."""
    from rescore.formats.arpa_output import format_arpa, write_arpa
    from rescore.lm.kneser_ney import train_kneser_ney
    from rescore.lm.listing import to_listing

    grammar = _grammar(model)
    ngrams = train_kneser_ney(_drawn(grammar, **options), order, grammar.vocabulary.words)
    if output not in (None, "-"):
        write_arpa(str(output), to_listing(ngrams))
        return
    for text in format_arpa(to_listing(ngrams)):
        click.echo(text, nl=False)


@command.command()
@click.argument("model")
@click.argument("file", default="-")
@click.option("--ids", is_flag=True, help="FILE is Kaldi text or trn, with utterance ids.")
def perplexity(model: str, file: str, ids: bool) -> None:
    """Print the perplexity of a text with a sentence a line."""
    from rescore.formats.references import read_sentences, read_transcripts
    from rescore.grammar import prediction
    from rescore.model import Model

    parser = Model.load(model).parser
    sentences = list(filter(None, read_transcripts(file).values()) if ids else read_sentences(file))
    if not sentences:
        raise RescoreError("there are no sentences here", file)
    found = prediction.perplexity(parser, sentences)
    click.echo(
        f"{found.sentences} sentences, {found.unparsed} with no parse\n"
        f"{found.words} words in the others, {found.unknown_words} unknown\n"
        f"log probability {found.logprob:.2f}, perplexity {found.value:.2f}"
    )


@command.command("next")
@click.argument("model")
@click.argument("words", nargs=-1)
@click.option(
    "-n",
    "count",
    type=click.IntRange(min=0),
    default=10,
    show_default=True,
    help="How many words to print; 0 for all.",
)
def next_word(model: str, words: tuple[str, ...], count: int) -> None:
    """Print the likeliest words after WORDS, with their probabilities."""
    from unicodedata import normalize

    from rescore.grammar.prediction import next_words
    from rescore.model import Model

    prefix = normalize("NFC", " ".join(words))
    following = next_words(Model.load(model).parser, prefix.split())
    if not following:
        raise RescoreError(f"no sentence of the grammar begins with {prefix!r}")
    for word, probability in list(following.items())[: count or None]:
        click.echo(f"{word}\t{probability:.6g}")
