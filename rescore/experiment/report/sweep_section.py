"""A sweep as its reader gets it: a verdict, the two points that matter, and the caveats."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from rescore.evaluation.figures import Cell, Figures
from rescore.experiment.stored_scores import StoredScores
from rescore.experiment.sweep.grid import MEASURES, THRESHOLD
from rescore.experiment.sweep.replay import CONFIDENCE
from rescore.experiment.sweep.sweeps import Sweeps
from rescore.training.config.schema import Config

ADVICE_FILE = "sweep_best.yaml"


@dataclass(frozen=True)
class SweepSection:
    """`sweeps` are of the system that the model applies. `paper` are of condition D, if it is not.

    `fingerprint` is that of the scores.
    """

    sweeps: Sweeps
    paper: Sweeps | None
    fingerprint: str | None

    @classmethod
    def of(cls, scores: StoredScores, config: Config) -> SweepSection:
        return cls(scores.sweep(config), scores.paper_sweep(config), scores.fingerprint)

    @property
    def verdict(self) -> str:
        """How the best point compares with the model's own, and which of them is advised."""
        sweeps, is_wer = self.sweeps, self.sweeps.objective == "wer"
        key, name = ("wer", "WER") if is_wer else ("score", "score")
        if sweeps.system.wer_after_edits is not None:
            name += " before edits"
        own, best = sweeps.own[key], sweeps.best[key]
        gain = own - best if is_wer else best - own
        found = f"The best point has a {name} of {best:.2f}, and the model's own {own:.2f}."
        if gain < -1e-9:
            return f"{found} Every point is WORSE than the model, so {ADVICE_FILE} would harm it."
        if sweeps.advised is sweeps.best:
            return f"{found} {ADVICE_FILE} holds the best point."
        if gain < 1e-9:
            return f"No point beats the model's own {name} of {own:.2f}. {ADVICE_FILE} keeps it."
        return f"{found} That gain may not last, so {ADVICE_FILE} keeps the model's own."

    @property
    def table(self) -> Figures:
        sweeps, axes = self.sweeps, list(self.sweeps.grid.axes)
        measures = ["wer"] if sweeps.objective == "wer" else list(MEASURES)
        measures = [name for name in measures if not math.isnan(sweeps.own[name])]
        rows: list[list[Cell]] = [
            [label, *(_setting(point[name]) for name in axes), *(point[name] for name in measures)]
            for label, point in (("The model", sweeps.own), ("Best", sweeps.best))
        ]
        title = f"Best of {len(sweeps.grid.measures['score']):,} points swept on {sweeps.split}"
        return Figures(title, ["", *axes, *measures], rows, " ".join(self._notes()), decimals=2)

    def _notes(self) -> Iterator[str]:
        sweeps, system = self.sweeps, self.sweeps.system
        yield f"This is {'the full system' if system.is_full else 'condition D'}."
        yield "What is not swept keeps its tuned value."
        if THRESHOLD in sweeps.grid.axes:
            what = CONFIDENCE if sweeps.measure == CONFIDENCE else f"{sweeps.measure} measure"
            yield f"The threshold is on the {what}."
        if system.wer_after_edits is not None:
            edited = f"{system.wer_after_edits:.2f}"
            yield f"Figures are before proposers edit the winner, which takes the WER to {edited}."
        yield "The best point is chosen on the data shown, so its figures flatter it."


def _setting(value: float) -> Cell:
    """A system that has no threshold on the swept measure has minus infinity."""
    return None if math.isinf(value) else f"{value:.4g}"
