"""Writes the sweep's CSV and plots, the page, and the same figures as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from rescore.evaluation.figures import Figures
from rescore.evaluation.reliability import expected_calibration_error, reliability, risk_coverage
from rescore.experiment.report.page import render_page
from rescore.experiment.report.plots import confidence_plots, sweep_plots
from rescore.experiment.results import Results, SplitResults
from rescore.experiment.sweep import Grid, Sweeps
from rescore.formats.io.csv_output import write_csv
from rescore.formats.io.output import replacing, write_text


def write_sweep(sweeps: Sweeps, output: Path) -> dict[str, bytes]:
    """Returns the plots."""
    grid, swept = sweeps.grid, len(sweeps.grid.axes)
    rows = ((*p[:swept], *(round(value, 4) for value in p[swept:])) for p in grid.points())
    write_csv(output / "sweep.csv", [*grid.axes, *grid.measures], rows)
    write_text(output / "sweep_best.yaml", yaml.safe_dump(sweeps.best_settings(), sort_keys=False))
    return _write_plots(sweep_plots(sweeps), output)


def write_report(results: Results, output: Path) -> None:
    sweeps = write_sweep(results.sweeps, output) if results.sweeps else {}
    confidence = _write_plots(confidence_plots(results.splits), output) if results.splits else {}
    write_text(output / "report.html", render_page(results, sweeps, confidence))
    figures = {
        "signature": results.signature,
        "tables": [asdict(table) for table in (*results.tables, *results.details)],
        "sweeps": results.sweeps and _sweeps(results.sweeps),
        "calibration": {split.name: _calibration(split) for split in results.splits},
        "settings": results.settings,
    }
    # An infinite rate, from references with no words, is no JSON number.
    plain = json.loads(json.dumps(figures, default=float), parse_constant=lambda _: None)
    write_text(output / "report.json", json.dumps(plain, ensure_ascii=False, indent=1) + "\n")


def best_point_table(sweeps: Sweeps) -> Figures:
    best, grid = sweeps.grid.best(sweeps.objective), sweeps.grid
    row = [f"{value:g}" if name in grid.axes else value for name, value in best.items()]
    title = f"Best of {len(grid.measures['score']):,} points swept on {sweeps.split}"
    note = (
        "Condition D; what is not swept keeps its tuned value. The point is chosen on this split."
    )
    return Figures(title, list(best), [row], note, decimals=2)


def _write_plots(plots: dict[str, bytes], output: Path) -> dict[str, bytes]:
    for name, png in plots.items():
        with replacing(output / "plots" / f"{name}.png") as path:
            path.write_bytes(png)
    return plots


def _sweeps(sweeps: Sweeps) -> dict[str, Any]:
    return {
        "split": sweeps.split,
        "best": sweeps.grid.best(sweeps.objective),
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
