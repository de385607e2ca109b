"""All that a run found, for the terminal, the page and JSON."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rescore.core.version import VERSION
from rescore.evaluation.figures import Figures
from rescore.experiment.split_results import SplitResults
from rescore.experiment.stored_scores import StoredScores
from rescore.experiment.summary import Summary
from rescore.training.config.schema import Config

RESULTS, ERRORS, SCORES = "Results", "Errors", "Scores"


@dataclass(frozen=True)
class Table:
    """`figures` go to JSON, and `shown` to readers, under the heading `section`.

    The terminal has only those that are `printed`, and the page folds away those that are `folded`.
    """

    figures: Figures
    shown: Figures
    section: str
    printed: bool
    folded: bool


@dataclass
class Results:
    config: Config
    summary: Summary = field(default_factory=Summary)
    tables: list[Table] = field(default_factory=list)
    splits: list[SplitResults] = field(default_factory=list)
    scores: StoredScores | None = None

    def add(
        self,
        figures: Figures | None,
        section: str = RESULTS,
        shown: Figures | None = None,
        printed: bool = False,
        folded: bool = False,
    ) -> None:
        """A table with no rows is left out."""
        if figures and figures.rows:
            self.tables.append(Table(figures, shown or figures, section, printed, folded))

    @property
    def sections(self) -> dict[str, list[Table]]:
        names = (RESULTS, ERRORS, SCORES)
        sections = {name: [t for t in self.tables if t.section == name] for name in names}
        return {name: tables for name, tables in sections.items() if tables}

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
