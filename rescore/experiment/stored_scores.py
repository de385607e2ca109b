"""Keeps the scores that a sweep needs, so that the next sweep starts at once."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.version import VERSION
from rescore.experiment.sweep import Sweeps, run_sweeps
from rescore.formats.io.output import check_folder
from rescore.formats.model_folder import ModelFolder, write_model
from rescore.formats.rules import read_rules
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.scorers.scorer_set import SCORERS
from rescore.training.config.schema import Config, Split, Sweep
from rescore.training.data import TrainingData
from rescore.training.paper_system import tune_paper_system
from rescore.training.pipeline import train

logger = logging.getLogger(__name__)

FOLDER = "scores"


@dataclass(frozen=True)
class StoredScores:
    """`fingerprint` stands for the settings and the files that the scores came from."""

    split: str
    lists: LabelledLists
    rule: DecisionRule
    fingerprint: str | None

    @classmethod
    def load(cls, path: Path) -> StoredScores:
        state = ModelFolder.open(path)["scores"]
        lists = LabelledLists.from_state(state["judged"], state["objective"])
        rule = DecisionRule.from_state(state["policy"])
        return cls(state["split"], lists, rule, state["fingerprint"])

    def save(self, path: Path) -> None:
        state = {
            "split": self.split,
            "objective": self.lists.objective,
            "judged": self.lists.to_state(),
            "policy": self.rule.to_state(),
            "fingerprint": self.fingerprint,
        }
        write_model(path, {"scores": state})

    def sweep(self, config: Config) -> Sweeps:
        return run_sweeps(self.lists, self.rule, config, self.split)


def scores_for(config: Config, output: Path) -> StoredScores:
    """Those in the output folder if nothing that they came from has changed; else new ones."""
    check_folder(output)
    try:
        stored = StoredScores.load(output / FOLDER)
        if stored.fingerprint is not None and stored.fingerprint == fingerprint(config):
            logger.info("Using the scores in %s.", output / FOLDER)
            return stored
    except (RescoreError, KeyError):
        pass
    data = TrainingData.read(config)
    tuning = train(data, config)[1] if data.with_lists else None
    if not tuning or not tuning.tuned_on:
        raise RescoreError("this needs `nbest` and `text` under `train` or `dev`")
    split, rule = data.with_lists[-1], tune_paper_system(tuning.tuning_lists, config)
    lists = tuning.lists_of(split, data, config)
    stored = StoredScores(split, lists, rule, fingerprint(config))
    stored.save(output / FOLDER)
    return stored


def fingerprint(config: Config) -> str | None:
    """None where nobody can tell if the input has changed: a pipe, a specifier, a user's scorer."""
    config = replace(config, sweep=Sweep(), test=Split())
    sources = [
        s for split in config.splits.values() for s in (split.nbest, *split.columns.values())
    ]
    roots = [*_paths(asdict(config)), *(Path(source) for source in sources if source)]
    modules = (SCORERS.find(name).__module__ for name in config.scorers)
    if not all(module.startswith("rescore.") for module in modules) or not all(
        map(_is_stable, roots)
    ):
        return None
    roots += [split.text.with_name("utt2spk") for split in config.splits.values() if split.text]
    rules = config.grammar.rules and read_rules(
        config.grammar.rules, config.lists.encoding
    )  # with all that they import
    files = [file for root in roots for file in (root, *sorted(root.rglob("*"))) if file.is_file()]
    stamps = [(str(f.resolve()), f.stat().st_size, f.stat().st_mtime_ns) for f in files]
    return hashlib.sha256(repr((VERSION, config, stamps, rules)).encode()).hexdigest()


def _is_stable(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and path.suffix != ".scp")


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
