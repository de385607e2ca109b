"""All that a run found, for the terminal, the page and JSON."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rescore.core.utterance import Utterance
from rescore.core.version import VERSION
from rescore.evaluation.figures import Figures
from rescore.evaluation.outcomes import Objective, Outcomes
from rescore.experiment.sweep import Sweeps
from rescore.training.config.schema import Config


@dataclass(frozen=True)
class SplitResults:
    """`final` are the held-out outcomes of the system that the model applies."""

    name: str
    objective: Objective
    utterances: Sequence[Utterance]
    first: Outcomes
    final: Outcomes


@dataclass
class Results:
    """`details` are tables for the page and JSON that would crowd the terminal."""

    config: Config
    tables: list[Figures] = field(default_factory=list)
    details: list[Figures] = field(default_factory=list)
    splits: list[SplitResults] = field(default_factory=list)
    sweeps: Sweeps | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """Files go by their last two names, which are the same on any machine."""
        settings = asdict(self.config)
        for name in self.config.splits:
            split = settings[name]
            split["nbest"] = split["nbest"] and Path(split["nbest"])
            split["columns"] = {column: Path(table) for column, table in split["columns"].items()}
        text = json.dumps(settings, default=_short_name)
        return dict(json.loads(text, parse_constant=str))

    @property
    def signature(self) -> str:
        """Equal signatures mean the same release and the same settings."""
        settings = self.settings
        for name in self.config.splits:
            settings[name] = _given(settings[name])
        settings["classes"] = bool(settings["classes"])
        settings["grammar"]["rules"] = bool(settings["grammar"]["rules"])
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
        objective = self.splits[0].objective if self.splits else None
        parts = {"rescore": VERSION, "objective": objective, "settings": digest}
        return "|".join(f"{name}:{value}" for name, value in parts.items() if value)


def _short_name(value: object) -> str:
    return "/".join(value.parts[-2:]) if isinstance(value, Path) else str(value)


def _given(split: dict[str, Any]) -> list[str]:
    return [key for key, value in split.items() if value]
