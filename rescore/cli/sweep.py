"""`rescore sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rescore.cli.config_options import config_options

if TYPE_CHECKING:
    from rescore.training.config.schema import Config


@click.command()
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for the results.")
@config_options
def command(config: Config, output: str) -> None:
    """Sweep N, weights and threshold, for the system that the model applies.

    The scores are kept in DIR, so a second sweep, or one after `rescore run`, trains nothing.
    """
    from rescore.experiment.report.files import refresh_report
    from rescore.experiment.report.sweep_section import SweepSection
    from rescore.experiment.report.terminal import print_sweep
    from rescore.experiment.stored_scores import scores_for

    folder = Path(output)
    section = SweepSection.of(scores_for(config, folder), config)
    refresh_report(section, config, folder)
    print_sweep(section)
    click.echo(f"The grid is in {folder / 'sweep.csv'}; open {folder / 'report.html'}", err=True)
