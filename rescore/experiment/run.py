"""Train, sweep, apply to each split, and measure."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from rescore.core.meaning import Classes
from rescore.core.nbest import Hypothesis, NBestList
from rescore.core.progress import track
from rescore.core.utterance import Utterance, lists_of
from rescore.disambiguation.evaluation import evaluate_trees
from rescore.evaluation.figures import Figures
from rescore.experiment import stored_scores
from rescore.experiment.contents import add_rescoring
from rescore.experiment.papers import attachment
from rescore.experiment.papers.treebank import paper_tables
from rescore.experiment.results import Results
from rescore.experiment.summary import leak_warnings
from rescore.formats.io.output import check_folder, write_text
from rescore.formats.lists.reading import read_lists
from rescore.formats.model_folder import check_replaceable
from rescore.formats.trees.attachments import read_attachments
from rescore.formats.trees.treebank import read_trees
from rescore.model import Model
from rescore.rescoring.list_scorer import ListScorer
from rescore.rescoring.rescorer import batches
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData
from rescore.training.pipeline import Tuning, train
from rescore.training.splits import normalised, options_for, read_split


def run_experiment(
    config: Config, output: Path, ablation: bool = False, given: Mapping[str, Any] | None = None
) -> Results:
    """Leaves `model`, `scores`, and each split's answers in the output folder.

    `given` has what a program holds in memory, under the keys that would name its files.
    """
    check_folder(output)
    for folder in ("model", stored_scores.FOLDER):
        check_replaceable(output / folder)
    results, fold_scorers = Results(config), list[tuple[ListScorer, int]]()
    with _warnings_kept() as warnings:
        data = TrainingData.read(config, given)
        test = read_split("test", config.test, data.list_options, (given or {}).get("test", {}))
        test = normalised(test, data.normaliser, Classes())
        recognised = _with_test(data, test).with_lists
        model, tuning = train(data, config, fold_scorers)
        model.save(output / "model")
        data = _with_test(tuning.data if tuning else data, _with_stand_ins(test))
        if tuning:
            add_rescoring(results, model, data, tuning, fold_scorers, ablation, recognised)
            _write_answers(model, data, tuning, config, output, recognised)
        for table in _tree_tables(model, data, config) + _attachment_tables(model, data, config):
            results.add(table, printed=True)
    if results.scores:
        if given:  # nobody can tell later whether data in memory has changed
            results.scores = replace(results.scores, fingerprint=None)
        results.scores.save(output / stored_scores.FOLDER)
    # Training warns of the same leaks in its own words.
    leaks = tuple(leak for split in results.splits for leak in split.leaks)
    others = [warning for warning in dict.fromkeys(warnings) if not warning.startswith(leaks)]
    all_warnings = [*leak_warnings(results.splits), *others]
    results.summary = replace(results.summary, warnings=all_warnings, notes=data.notes)
    return results


def _with_test(data: TrainingData, test: Sequence[Utterance]) -> TrainingData:
    return replace(data, splits={**data.splits, "test": test})


def _with_stand_ins(test: Sequence[Utterance]) -> list[Utterance]:
    """A sentence that has a meaning and no list is its own only hypothesis."""
    return [
        replace(u, nbest=NBestList(u.id, [Hypothesis(" ".join(u.words))]))
        if u.nbest is None and u.meaning is not None
        else u
        for u in test
    ]


class _Keeper(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def _warnings_kept() -> Iterator[list[str]]:
    """Warnings scroll away during a long run, so the report has them again."""
    logger, keeper = logging.getLogger("rescore"), _Keeper()
    logger.addHandler(keeper)
    try:
        yield keeper.messages
    finally:
        logger.removeHandler(keeper)


def _write_answers(
    model: Model,
    data: TrainingData,
    tuning: Tuning,
    config: Config,
    output: Path,
    recognised: Collection[str],
) -> None:
    # The trained scorers remember what those that learn nothing have already scored.
    scorers = tuning.scorer.scorers.only(model.rescorer.scorer.scorers.scorers)
    rescorer = replace(model.rescorer, scorer=replace(model.rescorer.scorer, scorers=scorers))
    for name, split in config.splits.items():
        lists = lists_of(data.splits[name]) if name in recognised else []
        if split.nbest and not lists:
            lists = list(read_lists(split.nbest, options_for(split, data.list_options)))
        if lists:
            parts = track(list(batches(lists)), f"Rescoring {name}")
            answers = [answer for part in parts for answer in rescorer.rescore(part)]
            write_text(output / name / "text.rescored", "".join(a.line() for a in answers))
            write_text(output / name / "answers.jsonl", "".join(a.line(True) for a in answers))


def _tree_tables(model: Model, data: TrainingData, config: Config) -> list[Figures]:
    tables = []
    for name in ("dev", "test"):
        if path := config.splits[name].trees:
            tables += evaluate_trees(model.parser, model.reranker, read_trees(path), name)
    if data.trees and config.rerank.paper_tables:
        tables += paper_tables(data.trees, config.grammar, data.classes, config.rerank)
    return tables


def _attachment_tables(model: Model, data: TrainingData, config: Config) -> list[Figures]:
    tables = []
    paths = {name: split.attachments for name, split in config.splits.items()}
    examples = {name: read_attachments(path) for name, path in paths.items() if path}
    for name in ("dev", "test"):
        if name in examples:
            tables += attachment.evaluate_attachments(model.attacher, examples[name], name)
    if "train" in examples and config.attachment.paper_tables:
        dev = examples.get("dev", [])
        tables += attachment.paper_tables(examples["train"], dev, data.classes, config.attachment)
    return tables
