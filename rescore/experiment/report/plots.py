"""The paper's three plots, a heat map, and the plots of calibration, as PNG images."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rescore.evaluation.reliability import reliability, risk_coverage
from rescore.experiment.split_results import SplitResults
from rescore.experiment.sweep.grid import THRESHOLD, WEIGHT, N, Point
from rescore.experiment.sweep.sweeps import Sweeps

# Okabe and Ito's colours, which the colour-blind can tell apart.
GREEN, RED, BLUE, ORANGE, GREY = "#009e73", "#d55e00", "#0072b2", "#e69f00", "#444444"
_CURVES = {"correct": (GREEN, "--"), "incorrect": (RED, ":"), "score": (BLUE, "-")}
_STYLE = {
    "text.parse_math": False,  # a column may be called `$x$`
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "grid.color": "#e6e6e6",
}
_MARK = {"linestyle": "", "markeredgecolor": "black", "zorder": 3}
_RING: dict[str, Any] = {**_MARK, "marker": "o", "markersize": 9, "color": "white"}
_STAR: dict[str, Any] = {**_MARK, "marker": "*", "markersize": 13, "color": ORANGE}
MOST_TICKS = 7


class Plot(NamedTuple):
    title: str
    png: bytes


# By file name, without the ending.
Plots = dict[str, Plot]


def sweep_plots(sweeps: Sweeps) -> Plots:
    with rc_context(_STYLE):  # type: ignore[arg-type]
        return _curves(sweeps, "the model") | {"heatmap": _heat_map(sweeps)}


def paper_plots(sweeps: Sweeps) -> Plots:
    """The curves of condition D, where the model applies the full system."""
    with rc_context(_STYLE):  # type: ignore[arg-type]
        return {f"paper_{name}": plot for name, plot in _curves(sweeps, "D as tuned").items()}


def confidence_plots(splits: Sequence[SplitResults]) -> Plots:
    with rc_context(_STYLE):  # type: ignore[arg-type]
        return {"reliability": _reliability(splits), "risk_coverage": _risk_coverage(splits)}


def _curves(sweeps: Sweeps, own_label: str) -> Plots:
    weights = [name for name in sweeps.curves if name.startswith(WEIGHT)]
    files = {name: f"weight{at}" if at > 1 else "weight" for at, name in enumerate(weights, 1)}
    return {files.get(name, name): _curve(sweeps, name, own_label) for name in sweeps.curves}


def _curve(sweeps: Sweeps, name: str, own_label: str) -> Plot:
    label, grid, is_wer = _label(name, sweeps), sweeps.curves[name], sweeps.objective == "wer"
    values, by_wer = grid.axes[name], is_wer and name != THRESHOLD
    marker = "o" if len(values) <= 40 else ""
    title = f"{'WER' if by_wer else 'Answers'} against {label}"
    figure, axes = _axes(f"{title}, on {sweeps.split}", label, "percent")
    edited = sweeps.system.wer_after_edits
    if by_wer:
        curve = "WER" if edited is None else "before edits"
        axes.plot(values, grid.measures["wer"], color=BLUE, marker=marker, ms=3, label=curve)
        if edited is not None:
            axes.axhline(edited, color=GREEN, linestyle="--", label="the model after edits")
    else:
        for measure, (colour, line) in _CURVES.items():
            heights = grid.measures[measure]
            axes.plot(values, heights, line, color=colour, marker=marker, ms=3, label=measure)
    if np.isfinite(sweeps.own[name]):
        axes.axvline(sweeps.own[name], color=GREY, linewidth=1, label=own_label)
    if sweeps.advised is not sweeps.own and name in sweeps.grid.axes:
        height = sweeps.advised["wer" if by_wer else "score"]
        axes.plot(sweeps.advised[name], height, label="best point", **_STAR)
    figure.legend(loc="outside lower center", ncols=3 if len(axes.lines) > 4 else 4)
    if name == N:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _plot(figure)


def _heat_map(sweeps: Sweeps) -> Plot:
    (_, lengths), (name, weights) = sweeps.surface.axes.items()
    is_wer = sweeps.objective == "wer"
    title = f"{'WER' if is_wer else 'Score'} by N and weight, on {sweeps.split}"
    figure, axes = _axes(title, _label(name, sweeps), "N")
    values = sweeps.surface.measures["wer" if is_wer else "score"].reshape(len(lengths), -1)
    colours = "viridis_r" if is_wer else "viridis"
    figure.colorbar(axes.imshow(values, colours, aspect="auto", origin="lower"), label="percent")
    for axis, steps in ((axes.xaxis, weights), (axes.yaxis, lengths)):
        places = range(0, len(steps), -(-len(steps) // MOST_TICKS))
        axis.set_ticks(places, [f"{steps[place]:.3g}" for place in places])

    def mark(point: Point, label: str, style: dict[str, Any]) -> None:
        sides = ((point[name], weights), (point[N], lengths))
        if all(steps[0] <= value <= steps[-1] for value, steps in sides):
            x, y = (np.interp(value, steps, range(len(steps))) for value, steps in sides)
            axes.plot(x, y, label=label, **style)

    mark(sweeps.own, "the model", _RING)
    if sweeps.advised is not sweeps.own:
        mark(sweeps.own | sweeps.advised, "best point", _STAR)
    if axes.lines:
        figure.legend(loc="outside lower center", ncols=2)
    axes.grid(False)
    return _plot(figure)


def _reliability(splits: Sequence[SplitResults]) -> Plot:
    figure, axes = _axes(
        "Reliability (dots grow with the utterances)", "confidence", "share that is right"
    )
    axes.plot([0, 1], [0, 1], color="#999999", linewidth=1)
    for split, colour in zip(splits, (BLUE, ORANGE, GREEN), strict=False):
        bins = reliability(split.final.confidence, split.final.right)
        confidence, accuracy, sizes = np.array(bins).T
        axes.plot(confidence, accuracy, color=colour, label=split.name)
        axes.scatter(confidence, accuracy, 8 + 200 * sizes / sizes.sum(), colour, clip_on=False)
    figure.legend(loc="outside lower center", ncols=3)
    return _plot(figure)


def _risk_coverage(splits: Sequence[SplitResults]) -> Plot:
    figure, axes = _axes("Risk against coverage", "percent answered", "percent of answers wrong")
    for split, colour in zip(splits, (BLUE, ORANGE, GREEN), strict=False):
        _, coverage, risk = np.array(risk_coverage(split.final.confidence, split.final.right)).T
        axes.plot(100 * coverage, 100 * risk, color=colour, label=split.name)
        final = split.final
        if split.objective != "wer" and final.answered.any():
            wrong = 100 * np.mean(~final.right[final.answered])
            label = "the model" if split is splits[-1] else None
            axes.plot(100 * final.answered.mean(), wrong, label=label, **_RING)
    figure.legend(loc="outside lower center", ncols=4)
    return _plot(figure)


def _label(name: str, sweeps: Sweeps) -> str:
    if name.startswith(WEIGHT):
        return f"the weight of {name.removeprefix(WEIGHT)}"
    return "N" if name == N else f"the {sweeps.measure} threshold"


def _axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.9, 3.5), dpi=140, layout="constrained")
    axes = figure.add_subplot(xlabel=x_label.removeprefix("the "), ylabel=y_label)
    axes.set_title(title)
    axes.grid(True)
    axes.set_axisbelow(True)
    return figure, axes


def _plot(figure: Figure) -> Plot:
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return Plot(figure.axes[0].get_title("left"), image.getvalue())
