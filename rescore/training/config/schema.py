"""Every key of a configuration, with its default."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NewType

from pydantic import Field

from rescore.core.normalise import NormaliseSettings
from rescore.disambiguation.settings import RerankSettings
from rescore.formats.lists.options import ListOptions
from rescore.grammar.settings import GrammarSettings
from rescore.rescoring.decision import Measure
from rescore.rescoring.proposers.phrases import PhraseSettings
from rescore.scorers.attachment.settings import AttachmentSettings
from rescore.tuning.settings import TuningSettings

# A path, or a Kaldi specifier.
Source = NewType("Source", str)
Count = Annotated[int, Field(ge=1)]
DEFAULT_SCORERS = (
    "ngram",
    "context_ngram",
    "collocation",
    "corrective",
    "unknown_words",
    "agreement",
)
DEFAULT_PROPOSERS = ("loops", "corrections", "phrases")
# These change an answer only for a cause that the request shows, so every model has them.
ALWAYS_PROPOSING = frozenset({"loops", "phrases"})
MOST_SWEEP_POINTS = 2_000_000


@dataclass(frozen=True)
class Split:
    nbest: Source | None = None
    text: Path | None = None
    meaning: Path | None = None
    speakers: Path | None = None
    words: Path | None = None
    manifest: Path | None = None
    columns: dict[str, Source] = field(default_factory=dict)
    trees: Path | None = None
    attachments: Path | None = None


@dataclass(frozen=True)
class GrammarSection(GrammarSettings):
    source: Literal["auto", "rules", "trees", "meanings", "transcripts", "none"] = "auto"
    rules: Path | None = None
    strict: bool = False


@dataclass(frozen=True)
class Tuning(TuningSettings):
    data: Literal["auto", "dev", "train", "both"] = "auto"
    folds: Annotated[int, Field(ge=2)] = 5
    minimum_risk: bool = True


@dataclass(frozen=True)
class Rejection:
    measure: Measure | None = None
    threshold: Annotated[float, Field(allow_inf_nan=True)] | None = None
    wrong_cost: Annotated[float, Field(ge=0)] = 1.0
    confirm: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.threshold is not None and math.isnan(self.threshold):
            raise ValueError("the threshold must be a number")
        if self.confirm and not 0 <= self.confirm[0] < self.confirm[1] <= 1:
            raise ValueError("confirm takes two confidences from 0 to 1, the lower first")


@dataclass(frozen=True)
class Answers:
    pooled: bool = True
    unsupported: bool = True
    checked: bool = True


@dataclass(frozen=True)
class Range:
    """From `from` to `to`, both included."""

    start: Annotated[float, Field(alias="from")]
    to: float
    step: Annotated[float, Field(gt=0)] = 1.0

    def __post_init__(self) -> None:
        if self.to < self.start:
            raise ValueError("`to` is below `from`")
        if (self.to - self.start) / self.step > MOST_SWEEP_POINTS:
            raise ValueError(f"the range has over {MOST_SWEEP_POINTS:,} values; take a longer step")

    def values(self) -> tuple[float, ...]:
        steps = math.floor((self.to - self.start) / self.step + 1e-9)
        return tuple(float(f"{self.start + i * self.step:.12g}") for i in range(steps + 1))


@dataclass(frozen=True)
class Sweep:
    """The loader turns each range into its values."""

    n: tuple[Count, ...] = ()
    weights: dict[str, tuple[float, ...]] = field(default_factory=dict)
    threshold: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        axes = (self.n, *self.weights.values(), self.threshold)
        if (points := math.prod(max(len(axis), 1) for axis in axes)) > MOST_SWEEP_POINTS:
            raise ValueError(f"the grid has {points:,} points; the limit is {MOST_SWEEP_POINTS:,}")
        if not all(self.weights.values()):
            raise ValueError("a weight to sweep has no values")


@dataclass(frozen=True)
class Config:
    """`scorers` and `proposers` map each name to its settings, or to None for the defaults."""

    objective: Literal["auto", "meaning", "sentence", "wer"] = "auto"
    train: Split = Split()
    dev: Split = Split()
    test: Split = Split()
    classes: Path | None = None
    lists: ListOptions = field(default_factory=ListOptions)
    normalise: NormaliseSettings = field(default_factory=NormaliseSettings)
    grammar: GrammarSection = GrammarSection()
    scorers: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(DEFAULT_SCORERS))
    proposers: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(DEFAULT_PROPOSERS))
    corrections: Literal["auto", "on", "off"] = "auto"
    system: Literal["auto", "full", "paper"] = "auto"
    weights: dict[str, float] = field(default_factory=dict)
    n: Count | None = None
    tuning: Tuning = Tuning()
    rejection: Rejection = Rejection()
    answers: Answers = Answers()
    sweep: Sweep = Sweep()
    rerank: RerankSettings = field(default_factory=RerankSettings)
    attachment: AttachmentSettings = field(default_factory=AttachmentSettings)
    # The keys that the user wrote, such as `lists.n`. Training chooses only among the others.
    given: tuple[str, ...] = field(default=(), init=False, compare=False)

    def __post_init__(self) -> None:
        if self.tuning.method == "fixed" and not any(self.weights.values()):
            raise ValueError("the tuning method 'fixed' needs weights, such as {acoustic: 1}")

    @property
    def splits(self) -> dict[str, Split]:
        return {"train": self.train, "dev": self.dev, "test": self.test}

    def keys_given(self, section: str) -> set[str]:
        return {key.partition(".")[2] for key in self.given if key.startswith(f"{section}.")}

    def proposers_for(self, objective: str) -> dict[str, Any]:
        """Corrections mend words, so unasked they serve only the objectives that count words."""
        if self.corrections == "off":
            kept = {n: own for n, own in self.proposers.items() if n not in DEFAULT_PROPOSERS}
            choosing = {"phrases": PhraseSettings(edit=False)}
            return kept | choosing if "phrases" in self.proposers else kept
        is_unasked = self.corrections == "auto" and (
            objective == "meaning" or self.applies_paper_system
        )
        return {n: own for n, own in self.proposers.items() if n != "corrections" or not is_unasked}

    @property
    def applies_paper_system(self) -> bool:
        """Whoever fixes the paper's rule expects it to be the one that decides."""
        rejection = self.rejection
        fixed = self.weights or rejection.measure or rejection.threshold is not None
        return self.system == "paper" or (self.system == "auto" and bool(fixed))
