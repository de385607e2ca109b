"""Writes the sweep's CSV and plots, the page, and the same figures as JSON."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from rescore.evaluation.reliability import expected_calibration_error, reliability, risk_coverage
from rescore.experiment.report.page import render_page, render_sweeps, with_sweeps
from rescore.experiment.report.plots import Plots, confidence_plots, paper_plots, sweep_plots
from rescore.experiment.report.sweep_section import ADVICE_FILE, SweepSection
from rescore.experiment.results import Results
from rescore.experiment.split_results import SplitResults
from rescore.experiment.sweep.grid import Grid
from rescore.experiment.sweep.sweeps import Sweeps
from rescore.formats.io.csv_output import write_csv
from rescore.formats.io.output import replacing, write_text
from rescore.training.config.schema import Config

PAGE, FIGURES = "report.html", "report.json"


def write_report(results: Results, output: Path) -> dict[str, Any]:
    """Returns what `report.json` has."""
    config, scores = results.config, results.scores
    section = SweepSection.of(scores, config) if scores else None
    sweeps = _write_sweep(section, config, output) if section else ""
    confidence = _write_plots(confidence_plots(results.splits), output) if results.splits else {}
    write_text(output / PAGE, render_page(results, sweeps, confidence))
    figures = {
        "signature": results.signature,
        "summary": asdict(results.summary),
        "tables": [asdict(table.figures) for table in results.tables],
        "sweeps": section and _sweeps(section.sweeps),
        "calibration": {split.name: _calibration(split) for split in results.splits},
        "held_out": {s.name: {"seen": s.overlap.seen, "leaks": s.leaks} for s in results.splits},
        "settings": results.settings,
        "fingerprint": scores and scores.fingerprint,
    }
    return _write_json(output / FIGURES, figures)


def refresh_report(section: SweepSection, config: Config, output: Path) -> dict[str, Any]:
    """Puts a new sweep into the folder's page and JSON. With no page there, it writes one.

    Returns what `report.json` then has.
    """
    try:
        page = (output / PAGE).read_text("utf-8")
        figures = dict(json.loads((output / FIGURES).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        page, figures = "", {}
    known = figures.get("fingerprint")
    is_foreign = bool(figures.get("tables")) and (known is None or known != section.fingerprint)
    sweeps = _write_sweep(section, config, output, is_foreign)
    page = with_sweeps(page, sweeps) or render_page(Results(config), sweeps, {})
    write_text(output / PAGE, page)
    return _write_json(output / FIGURES, figures | {"sweeps": _sweeps(section.sweeps)})


def _write_sweep(
    section: SweepSection, config: Config, output: Path, is_foreign: bool = False
) -> str:
    """Returns its part of the page."""
    sweeps = section.sweeps
    grid, swept = sweeps.grid, len(sweeps.grid.axes)
    rows = (
        (*point[:swept], *("" if math.isnan(value) else round(value, 4) for value in point[swept:]))
        for point in grid.points()
    )
    write_csv(output / "sweep.csv", [*grid.axes, *grid.measures], rows)
    comment = textwrap.indent(textwrap.fill(section.verdict, 98), "# ")
    advice = yaml.safe_dump(sweeps.advice(config), sort_keys=False, allow_unicode=True)
    write_text(output / ADVICE_FILE, f"{comment}\n{advice}")
    plots = _write_plots(sweep_plots(sweeps), output)
    paper = _write_plots(paper_plots(section.paper), output) if section.paper else {}
    return render_sweeps(section, plots, paper, is_foreign)


def _write_plots(plots: Plots, output: Path) -> Plots:
    for name, plot in plots.items():
        with replacing(output / "plots" / f"{name}.png") as path:
            path.write_bytes(plot.png)
    return plots


def _write_json(path: Path, figures: Mapping[str, Any]) -> dict[str, Any]:
    # An infinite rate, from references with no words, is no JSON number.
    plain = json.loads(json.dumps(figures, default=float), parse_constant=lambda _: None)
    write_text(path, json.dumps(plain, ensure_ascii=False, indent=1) + "\n")
    return dict(plain)


def _sweeps(sweeps: Sweeps) -> dict[str, Any]:
    return {
        "split": sweeps.split,
        "system": "full" if sweeps.system.is_full else "paper",
        "measure": sweeps.measure,
        "best": sweeps.best,
        "model": sweeps.own,
        "advised": sweeps.advised,
        "curves": {name: _grid(curve) for name, curve in sweeps.curves.items()},
        "surface": _grid(sweeps.surface),
    }


def _grid(grid: Grid) -> Mapping[str, Any]:
    return {"axes": grid.axes} | {name: column.tolist() for name, column in grid.measures.items()}


def _calibration(split: SplitResults) -> dict[str, Any]:
    confidence, right = split.final.confidence, split.final.right
    return {
        "expected_error": expected_calibration_error(confidence, right),
        "reliability": [point._asdict() for point in reliability(confidence, right)],
        "risk_coverage": [point._asdict() for point in risk_coverage(confidence, right)],
    }
