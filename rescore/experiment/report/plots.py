"""The paper's three plots, a heat map, and the plots of calibration, as PNG images."""

from __future__ import annotations

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rescore.evaluation.reliability import reliability, risk_coverage
from rescore.experiment.results import SplitResults
from rescore.experiment.sweep import THRESHOLD, WEIGHT, Grid, N, Sweeps

# Okabe and Ito's colours, which the colour-blind can tell apart.
GREEN, RED, BLUE, ORANGE = "#009e73", "#d55e00", "#0072b2", "#e69f00"
_CURVES = {"correct": (GREEN, "--"), "incorrect": (RED, ":"), "score": (BLUE, "-")}
_STYLE = {
    "text.parse_math": False,  # a column may be called `$x$`
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "grid.color": "#e6e6e6",
}
MOST_TICKS = 9


def sweep_plots(sweeps: Sweeps) -> dict[str, bytes]:
    """By file name, without the ending."""
    weights = [name for name in sweeps.curves if name.startswith(WEIGHT)]
    names = {name: f"weight{at}" if at > 1 else "weight" for at, name in enumerate(weights, 1)}
    with rc_context(_STYLE):  # type: ignore[arg-type]
        plots = {names.get(n, n): _curve(sweeps, n, grid) for n, grid in sweeps.curves.items()}
        return plots | {"heatmap": _heat_map(sweeps)}


def confidence_plots(splits: Sequence[SplitResults]) -> dict[str, bytes]:
    with rc_context(_STYLE):  # type: ignore[arg-type]
        return {"reliability": _reliability(splits), "risk_coverage": _risk_coverage(splits)}


def _curve(sweeps: Sweeps, name: str, grid: Grid) -> bytes:
    label, values = _label(name, sweeps), grid.axes[name]
    marker = "o" if len(values) <= 40 else ""
    if sweeps.objective == "wer" and name != THRESHOLD:
        figure, axes = _axes(f"WER against {label}, on {sweeps.split}", label, "percent")
        axes.plot(values, grid.measures["wer"], color=BLUE, marker=marker, markersize=3)
    else:
        figure, axes = _axes(f"Answers against {label}, on {sweeps.split}", label, "percent")
        for measure, (colour, line) in _CURVES.items():
            heights = grid.measures[measure]
            axes.plot(values, heights, line, color=colour, marker=marker, ms=3, label=measure)
        figure.legend(loc="outside lower center", ncols=3)
    if name == N:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _png(figure)


def _heat_map(sweeps: Sweeps) -> bytes:
    (_, lengths), (name, weights) = sweeps.surface.axes.items()
    is_wer = sweeps.objective == "wer"
    title = f"{'WER' if is_wer else 'Score'} by N and weight, on {sweeps.split}"
    figure, axes = _axes(title, _label(name, sweeps), "N")
    values = sweeps.surface.measures["wer" if is_wer else "score"].reshape(len(lengths), -1)
    colours = "viridis_r" if is_wer else "viridis"
    figure.colorbar(axes.imshow(values, colours, aspect="auto", origin="lower"), label="percent")
    for axis, steps in ((axes.xaxis, weights), (axes.yaxis, lengths)):
        places = range(0, len(steps), -(-len(steps) // MOST_TICKS))
        axis.set_ticks(places, [f"{steps[place]:g}" for place in places])
    axes.grid(False)
    return _png(figure)


def _reliability(splits: Sequence[SplitResults]) -> bytes:
    figure, axes = _axes("Reliability", "confidence", "share that is right")
    axes.plot([0, 1], [0, 1], color="#999999", linewidth=1)
    for split, colour in zip(splits, (BLUE, ORANGE, GREEN), strict=False):
        bins = reliability(split.final.confidence, split.final.right)
        confidence, accuracy, sizes = np.array(bins).T
        axes.plot(confidence, accuracy, color=colour, label=split.name)
        axes.scatter(confidence, accuracy, 8 + 200 * sizes / sizes.sum(), colour, clip_on=False)
    axes.legend(title="dots grow with the utterances", alignment="left")
    return _png(figure)


def _risk_coverage(splits: Sequence[SplitResults]) -> bytes:
    figure, axes = _axes("Risk against coverage", "percent answered", "percent of answers wrong")
    for split, colour in zip(splits, (BLUE, ORANGE, GREEN), strict=False):
        _, coverage, risk = np.array(risk_coverage(split.final.confidence, split.final.right)).T
        axes.plot(100 * coverage, 100 * risk, color=colour, label=split.name)
    axes.legend()
    return _png(figure)


def _label(name: str, sweeps: Sweeps) -> str:
    if name.startswith(WEIGHT):
        return f"the weight of {name.removeprefix(WEIGHT)}"
    return "N" if name == N else f"the {sweeps.rule.measure} threshold"


def _axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.2, 3.6), dpi=130, layout="constrained")
    axes = figure.add_subplot(xlabel=x_label.removeprefix("the "), ylabel=y_label)
    axes.set_title(title)
    axes.grid(True)
    axes.set_axisbelow(True)
    return figure, axes


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()
