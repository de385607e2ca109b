"""A system's results at every point of a grid over N, weights and threshold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from rescore.core.progress import track
from rescore.core.table import Bools, Floats
from rescore.evaluation.outcomes import Objective, score
from rescore.experiment.sweep.replay import CONFIDENCE, Replayed, SweptSystem
from rescore.rescoring.labelled_lists import LabelledLists

N, THRESHOLD, WEIGHT = "n", "threshold", "weight."
MEASURES = ("correct", "incorrect", "no_answer", "score", "wer")

# The values of `n`, of each `weight.NAME` and of `threshold`; and one value of each.
Axes = Mapping[str, Sequence[float]]
Point = dict[str, float]


@dataclass(frozen=True)
class Grid:
    """A point for each combination of the axes' values; the last axis varies fastest."""

    axes: Axes
    measures: Mapping[str, Floats]

    def points(self) -> Iterator[tuple[float, ...]]:
        columns = zip(*(column.tolist() for column in self.measures.values()), strict=True)
        return (a + b for a, b in zip(product(*self.axes.values()), columns, strict=True))

    def best(self, objective: Objective, near: Point) -> Point:
        """The best point with its measures. Of equal points, the nearest to `near` is taken."""
        merits = -self.measures["wer"] if objective == "wer" else self.measures["score"]
        tied = np.flatnonzero(merits >= merits.max() - 1e-9)
        places = np.unravel_index(tied, [len(axis) for axis in self.axes.values()])
        distances = np.zeros(len(tied))
        for (name, axis), at in zip(self.axes.items(), places, strict=True):
            values = np.array(axis, np.float64)
            offsets = np.abs(values - np.clip(near[name], values.min(), values.max()))
            distances += offsets[at] / (np.ptp(values) or 1)
        best = int(np.argmin(distances))
        point = {
            name: axis[at[best]] for (name, axis), at in zip(self.axes.items(), places, strict=True)
        }
        return point | {name: float(column[tied[best]]) for name, column in self.measures.items()}


def own_point(system: SweptSystem, measure: str) -> Point:
    """Where training left the system, on every axis that there could be."""
    rule, names = system.rule, system.whole.lists.table.names
    threshold = rule.threshold if measure == rule.measure else -np.inf
    return {
        N: rule.n or system.longest,
        **{WEIGHT + name: rule.weights.get(name, 0.0) for name in names},
        THRESHOLD: rule.accept_from if measure == CONFIDENCE else threshold,
    }


def sweep(system: SweptSystem, axes: Axes, measure: str, hide_wer: bool = False) -> Grid:
    """What is not swept keeps its tuned value. The threshold is on `measure`."""
    axes = {name: axes[name] for name in in_order(list(axes))}
    thresholds = np.array(axes.get(THRESHOLD, [own_point(system, measure)[THRESHOLD]]))
    measures = np.stack(
        [_measured(lists, found, thresholds) for lists, found in decide(system, axes, measure)]
    )
    if hide_wer:
        measures[:, MEASURES.index("wer")] = np.nan
    return Grid(axes, {name: measures[:, at].ravel() for at, name in enumerate(MEASURES)})


def decide(
    system: SweptSystem, axes: Axes, measure: str
) -> Iterator[tuple[LabelledLists, Replayed]]:
    """The decisions for each N and each setting of the weights, beside their lists."""
    names = [name.removeprefix(WEIGHT) for name in axes if name.startswith(WEIGHT)]
    others = {name: weight for name, weight in system.rule.weights.items() if name not in names}
    lengths = axes.get(N, [system.rule.n or system.longest])
    settings = list(product(lengths, *(axes[WEIGHT + name] for name in names)))
    length = None
    for n, *weights in track(settings, "Sweeping"):
        if n != length:
            length, replay = n, system.replay(int(n))
            fixed = replay.lists.table.totals(others)
            columns = [replay.lists.table.column(name).copy() for name in names]
        totals = sum((w * column for w, column in zip(weights, columns, strict=True)), fixed)
        yield replay.lists, replay.decide(totals, int(n), measure)


def gains_at(system: SweptSystem, point: Point, measure: str) -> Floats:
    """What each list earns at a point: minus its word errors, or else 1, 0 or -1."""
    ((lists, found),) = decide(system, {name: [value] for name, value in point.items()}, measure)
    point = own_point(system, measure) | point
    if lists.objective == "wer":
        return -lists.word_errors[found.rows].astype(np.float64)
    return np.where(found.right, 1.0, -1.0) * (
        found.possible & (found.evidence >= point[THRESHOLD])
    )


def in_order(names: Sequence[str]) -> list[str]:
    return sorted(names, key=lambda name: (name != N, name == THRESHOLD))


def _measured(lists: LabelledLists, found: Replayed, thresholds: Floats) -> Floats:
    def share_reaching(marked: Bools) -> Floats:
        if len(thresholds) == 1:  # sorting would take longer
            count = np.count_nonzero(marked & (found.evidence >= thresholds))
            return np.array([100 * count / len(lists)])
        values = found.evidence[marked]
        return 100 * (len(values) - np.searchsorted(np.sort(values), thresholds)) / len(lists)

    correct = share_reaching(found.possible & found.right)
    incorrect = share_reaching(found.possible & ~found.right)
    wer = 100 * lists.word_errors[found.rows].sum() / max(lists.reference_words.sum(), 1)
    unanswered = np.maximum(100 - correct - incorrect, 0)
    return np.array(
        [correct, incorrect, unanswered, score(correct, incorrect), np.full(len(correct), wer)]
    )
