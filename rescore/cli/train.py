"""`rescore train`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from rescore.cli.config_options import config_options

if TYPE_CHECKING:
    from rescore.training.config.schema import Config


@click.command()
@click.option("-o", "--output", required=True, metavar="MODEL", help="The folder to write.")
@config_options
def command(config: Config, output: str) -> None:
    """Train a model: grammar, scorers, weights, N and threshold."""
    from rescore.formats.model_folder import check_replaceable
    from rescore.training.data import TrainingData
    from rescore.training.pipeline import train

    check_replaceable(output)
    model, _ = train(TrainingData.read(config), config)
    model.save(output)
    click.echo(f"The model is in {output}", err=True)
