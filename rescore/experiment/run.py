"""Train, sweep, apply to each split, and measure."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from rescore.core.progress import track
from rescore.disambiguation.evaluation import evaluate_trees
from rescore.evaluation.figures import Figures
from rescore.experiment import stored_scores
from rescore.experiment.ablation import ablation_table
from rescore.experiment.conditions import (
    FULL,
    A,
    Conditions,
    D,
    conditions,
    cross_validated_conditions,
    oracle,
)
from rescore.experiment.papers import attachment
from rescore.experiment.papers.treebank import paper_tables
from rescore.experiment.results import Results, SplitResults
from rescore.experiment.tables import (
    answer_weights_table,
    answers_table,
    conditions_table,
    weights_table,
)
from rescore.formats.io.output import check_folder, write_text
from rescore.formats.lists.reading import read_lists
from rescore.formats.model_folder import check_replaceable
from rescore.formats.trees.attachments import read_attachments
from rescore.formats.trees.treebank import read_trees
from rescore.model import Model
from rescore.training.checks import transcript_meanings
from rescore.training.config.schema import Config
from rescore.training.data import lists_of
from rescore.training.pipeline import Training


def run_experiment(config: Config, output: Path, ablation: bool = False) -> Results:
    """Leaves `model`, `scores`, and each split's answers in the output folder."""
    check_folder(output)
    for folder in ("model", stored_scores.FOLDER):
        check_replaceable(output / folder)
    training, results = Training(config), Results(config)
    training.read("test")
    model = training.model()
    model.save(output / "model")
    if training.with_lists:
        _rescoring(training, results, ablation)
        scores = stored_scores.StoredScores.of(training)
        scores.save(output / stored_scores.FOLDER)
        results.sweeps = scores.sweep(config)
        _write_answers(model, training, output)
    results.tables += _tree_tables(model, training) + _attachment_tables(model, training)
    return results


def _rescoring(training: Training, results: Results, ablation: bool) -> None:
    config, paper, full = training.config, training.paper_system, training.full_system
    validated = _cross_validated(training)
    # Cross-fitting the training lists only to report on them is not worth its time.
    names = [n for n in config.splits if n in training.tuned_on or n != training.fitted_on]
    names = [name for name in names if lists_of(training.utterances[name])]
    for name in names:
        scored = training.scored(name)
        trial, objective = scored.trial, scored.trial.objective
        as_tuned = conditions(trial, paper, full.system)
        systems = validated.get(name, as_tuned)
        shown = {**systems, "Oracle of the lists": oracle(trial)}
        if name in validated:
            shown |= {f"{key}, tuned on this split": as_tuned[key] for key in (D, FULL)}
        note = _provenance(training, name, name in validated)
        title = f"{name}: {len(trial):,} utterance{'s' * (len(trial) > 1)}"
        tables = results.details if name == "train" and "dev" in names else results.tables
        tables.append(conditions_table(title, shown, objective, note))
        tables.append(answers_table(f"{name}: answers", systems, trial.meanings, objective))
        final = systems[D if config.applies_paper_system else FULL]
        results.splits.append(SplitResults(name, objective, scored.utterances, systems[A], final))
    if ablation and validated:
        trial, on = training.tuning_trial, " and ".join(training.tuned_on)
        results.tables.append(ablation_table(trial, training.knowledge, config, on))
    results.tables.append(weights_table(paper, full.system, " ".join(full.notes)))
    if full.system.answer_weights:
        results.details.append(answer_weights_table(full.system))


def _cross_validated(training: Training) -> dict[str, Conditions]:
    """For each split that weights are tuned on, its share of one cross-validation over them all."""
    trial = training.tuning_trial
    if len(np.unique(trial.folds)) < 2:
        return {}
    together = cross_validated_conditions(trial, training.config)
    sizes = [len(training.scored(name).trial) for name in training.tuned_on]
    owners = np.repeat(training.tuned_on, sizes)
    return {
        name: {system: decisions.subset(owners == name) for system, decisions in together.items()}
        for name in training.tuned_on
    }


def _provenance(training: Training, name: str, is_validated: bool) -> str:
    utterances, objective = training.utterances[name], training.knowledge.objective
    has_speakers = len({utterance.speaker for utterance in utterances}) > 1
    by = "by speaker" if has_speakers else "in blocks of neighbouring lines"
    if shared := training.shared(name):
        fitted = f"NOT HELD OUT: scorers are fitted on {shared} of these utterances."
    elif name != training.fitted_on:
        fitted = f"Scorers are fitted on {training.fitted_on}."
    else:
        fitted = f"Scorers are cross-fitted {by}." if len(utterances) > 1 else "NOT HELD OUT."
    what = "Weights and N" if objective == "wer" else "Weights, N and threshold"
    tuned = f"{what} are tuned on {' and '.join(training.tuned_on)}"
    note = f"{fitted} {tuned}" + (f", and cross-validated {by}." if is_validated else ".")
    if name != training.fitted_on and (
        found := transcript_meanings(utterances, training.knowledge)
    ):
        right = np.mean([ours == u.meaning for ours, u in zip(found, utterances, strict=True)])
        note += f" The grammar gives the right meaning for {100 * right:.1f}% of the transcripts."
    return note


def _write_answers(model: Model, training: Training, output: Path) -> None:
    config = training.config
    for name, split in config.splits.items():
        if split.nbest:
            read = lists_of(training.utterances[name])
            lists = read or read_lists(split.nbest, config.lists.options(split))
            answers = list(track(model.rescore_all(lists), f"Rescoring {name}", len(read) or None))
            write_text(output / name / "text.rescored", "".join(a.line() for a in answers))
            write_text(output / name / "answers.jsonl", "".join(a.line(True) for a in answers))


def _tree_tables(model: Model, training: Training) -> list[Figures]:
    config, sources, tables = training.config, training.sources, []
    for name in ("dev", "test"):
        if path := config.splits[name].trees:
            tables += evaluate_trees(model.parser, model.reranker, read_trees(path), name)
    if sources.trees and config.rerank.paper_tables:
        tables += paper_tables(sources.trees, config.grammar, sources.classes, config.rerank)
    return tables


def _attachment_tables(model: Model, training: Training) -> list[Figures]:
    config, tables = training.config, []
    paths = {name: split.attachments for name, split in config.splits.items()}
    examples = {name: read_attachments(path) for name, path in paths.items() if path}
    for name in ("dev", "test"):
        if name in examples:
            tables += attachment.evaluate_attachments(model.attacher, examples[name], name)
    if "train" in examples and config.attachment.paper_tables:
        train, dev, classes = examples["train"], examples.get("dev", []), training.sources.classes
        tables += attachment.paper_tables(train, dev, classes, config.attachment)
    return tables
