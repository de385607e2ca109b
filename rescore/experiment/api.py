"""A run, a sweep and an explanation from a program, with data in files or in memory."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rescore.core.nbest import NBestList
    from rescore.model import Model
    from rescore.training.api import ConfigSource


def run(config: ConfigSource, output: str | Path, ablation: bool = False) -> dict[str, Any]:
    """Does what `rescore run` does, and returns the content of `report.json`.

    `config` is as for `rescore.train`.
    """
    from rescore.experiment.report.files import write_report
    from rescore.experiment.run import run_experiment
    from rescore.training.api import settings_and_data

    settings, given = settings_and_data(config)
    return write_report(run_experiment(settings, Path(output), ablation, given), Path(output))


def sweep(config: ConfigSource, output: str | Path) -> dict[str, Any]:
    """Does what `rescore sweep` does, and returns the best point with its results.

    Stored scores are used again only if all the data is in files.
    """
    from rescore.experiment.report.files import refresh_report
    from rescore.experiment.report.sweep_section import SweepSection
    from rescore.experiment.stored_scores import scores_for
    from rescore.training.api import settings_and_data

    settings, given = settings_and_data(config)
    section = SweepSection.of(scores_for(settings, Path(output), given), settings)
    return dict(refresh_report(section, settings, Path(output))["sweeps"]["best"])


def explain(model: Model, nbest: NBestList, shows_all: bool = False, width: int = 100) -> str:
    """What `rescore explain` prints for a list, in lines of at most `width` characters."""
    from rescore.experiment.report.terminal import format_explanation
    from rescore.rescoring import explanation

    return format_explanation(explanation.explain(model.rescorer, nbest, shows_all), nbest, width)
