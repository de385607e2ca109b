"""`rescore run`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rescore.cli.config_options import config_options

if TYPE_CHECKING:
    from rescore.experiment.results import Results
    from rescore.training.config.schema import Config


@click.command()
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for all results.")
@click.option("--ablation", is_flag=True, help="Also measure the full system without each part.")
@config_options
def command(config: Config, output: str, ablation: bool) -> None:
    """Train, sweep, apply to each split, and report."""
    run_and_report(config, Path(output), ablation)


def run_and_report(
    config: Config, output: Path, ablation: bool = False, is_brief: bool = False
) -> Results:
    from rescore.experiment.report.files import write_report
    from rescore.experiment.report.terminal import print_results
    from rescore.experiment.run import run_experiment

    results = run_experiment(config, output, ablation)
    write_report(results, output)
    print_results(results, is_brief)
    click.echo(f"The model is in {output / 'model'}; open {output / 'report.html'}", err=True)
    return results
