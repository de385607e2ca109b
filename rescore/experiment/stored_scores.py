"""Keeps the scores that a sweep needs, so that the next sweep starts at once."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.version import VERSION
from rescore.experiment.short_lists import ShortLists
from rescore.experiment.sweep.replay import Replay, SweptSystem
from rescore.experiment.sweep.sweeps import Sweeps, run_sweeps
from rescore.formats.io.output import check_folder
from rescore.formats.model_folder import ModelFolder, write_model
from rescore.formats.rules import read_rules
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.list_scorer import ListScorer
from rescore.scorers.scorer_set import SCORERS
from rescore.training.config.schema import Config, Split, Sweep
from rescore.training.data import TrainingData
from rescore.training.paper_system import tune_paper_system
from rescore.training.pipeline import train

logger = logging.getLogger(__name__)

FOLDER = "scores"


# Lists are cut and scored again at these lengths, and at those under `sweep.n` if they are few.
LENGTHS, FEW_LENGTHS = (1, 2, 5, 10, 20, 50, 100, 200, 500), 6


@dataclass(frozen=True)
class StoredScores:
    """A split's `lists` with the `rule` of condition D, and the `full` system if that is applied.

    `fingerprint` stands for the settings and the files that the scores came from.
    """

    split: str
    lists: LabelledLists
    rule: DecisionRule
    fingerprint: str | None
    full: SweptSystem | None = None
    has_transcripts: bool = True

    @classmethod
    def of(cls, split: str, short: ShortLists, paper: DecisionRule) -> StoredScores:
        lists, config = short.lists[split], short.config
        full = None if config.applies_paper_system else _full_system(split, short)
        has_transcripts = all(utterance.is_transcribed for utterance in lists.utterances)
        return cls(split, lists, paper, fingerprint(config), full, has_transcripts)

    @classmethod
    def load(cls, path: Path) -> StoredScores:
        state = ModelFolder.open(path)["scores"]
        return cls(
            state["split"],
            LabelledLists.from_state(state["judged"], state["objective"]),
            DecisionRule.from_state(state["policy"]),
            state["fingerprint"],
            SweptSystem.from_state(state["full"]) if state.get("full") else None,
            state.get("has_transcripts", True),
        )

    def save(self, path: Path) -> None:
        state = {
            "split": self.split,
            "objective": self.lists.objective,
            "judged": self.lists.to_state(),
            "policy": self.rule.to_state(),
            "fingerprint": self.fingerprint,
            "full": self.full and self.full.to_state(),
            "has_transcripts": self.has_transcripts,
        }
        write_model(path, {"scores": state})

    def sweep(self, config: Config) -> Sweeps:
        """Of the system that the model applies. The first release stored condition D alone."""
        system = self.full or SweptSystem.of_paper(self.lists, self.rule)
        return run_sweeps(system, config, self.split, not self.has_transcripts)

    def paper_sweep(self, config: Config) -> Sweeps | None:
        """The default sweep of condition D, for the paper's plots, unless the model applies D."""
        if self.full is None:
            return None
        system, config = SweptSystem.of_paper(self.lists, self.rule), replace(config, sweep=Sweep())
        return run_sweeps(system, config, self.split, not self.has_transcripts)


def scores_for(
    config: Config, output: Path, given: Mapping[str, Any] | None = None
) -> StoredScores:
    """Those in the output folder if nothing that they came from has changed; else new ones."""
    check_folder(output)
    try:
        stored = StoredScores.load(output / FOLDER)
        if (
            not given
            and stored.fingerprint is not None
            and stored.fingerprint == fingerprint(config)
        ):
            logger.info("Using the scores in %s.", output / FOLDER)
            return stored
    except (RescoreError, KeyError):
        pass
    data, fold_scorers = TrainingData.read(config, given), list[tuple[ListScorer, int]]()
    tuning = train(data, config, fold_scorers)[1] if data.has_references else None
    if not tuning or not tuning.tuned_on:
        raise RescoreError("this needs `nbest`, with `text` or `meaning`, under `train` or `dev`")
    split, paper = tuning.data.with_lists[-1], tune_paper_system(tuning.tuning_lists, config)
    lists = {**tuning.lists, split: tuning.lists_of(split, tuning.data, config)}
    short = ShortLists(tuning, fold_scorers, lists, tuning.rule, config)
    stored = StoredScores.of(split, short, paper)
    if given:
        stored = replace(stored, fingerprint=None)
    stored.save(output / FOLDER)
    return stored


def _full_system(split: str, short: ShortLists) -> SweptSystem:
    lists, rule = short.lists[split], short.full
    if not rule.by_meaning:
        edited = short.tuning.proposers.held_out_decisions(lists, rule)
        has_edits = any(candidate.gain > 0 for candidate in edited.candidates)
        wer = lists.outcomes(edited).wer if has_edits else None
        return SweptSystem(rule, Replay.of(lists, rule), is_full=True, wer_after_edits=wer)
    longest, wanted = int(lists.table.sizes.max()), short.config.sweep.n
    own = min(rule.n or longest, longest)
    lengths = {*LENGTHS, *(wanted if len(wanted) <= FEW_LENGTHS else ()), own}

    def replay(n: int) -> Replay:
        return Replay.of(short.cut(split, n), rule if n == own else short.rule(n))

    by_length = {n: replay(n) for n in sorted(lengths) if n < longest}
    whole = Replay.of(lists, rule) if own == longest else replay(longest)
    return SweptSystem(rule, whole, is_full=True, by_length=by_length)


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
