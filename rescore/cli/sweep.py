"""`rescore sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rescore.cli.config_options import config_options

if TYPE_CHECKING:
    from rescore.training.config.schema import Config


@click.command()
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for CSV and plots.")
@config_options
def command(config: Config, output: str) -> None:
    """Sweep N, weights and threshold.

    The scores are kept in DIR, so a second sweep, or one after `rescore run`, trains nothing.
    """
    from rescore.experiment.report.files import best_point_table, write_sweep
    from rescore.experiment.report.terminal import print_tables
    from rescore.experiment.stored_scores import scores_for

    folder = Path(output)
    sweeps = scores_for(config, folder).sweep(config)
    write_sweep(sweeps, folder)
    print_tables([best_point_table(sweeps)])
    click.echo(f"The grid is in {folder / 'sweep.csv'}; plots in {folder / 'plots'}", err=True)
