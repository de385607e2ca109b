"""Train, sweep, apply to each split, and measure."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from rescore.core.progress import track
from rescore.core.utterance import lists_of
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
from rescore.rescoring.rescorer import batches
from rescore.training.checks import transcript_meanings
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData
from rescore.training.full_system import tune_full_system
from rescore.training.overlap import overlap
from rescore.training.paper_system import tune_paper_system
from rescore.training.pipeline import Tuning, train
from rescore.training.proposers import FittedProposers
from rescore.training.splits import options_for, read_utterances


def run_experiment(config: Config, output: Path, ablation: bool = False) -> Results:
    """Leaves `model`, `scores`, and each split's answers in the output folder."""
    check_folder(output)
    for folder in ("model", stored_scores.FOLDER):
        check_replaceable(output / folder)
    data, results = TrainingData.read(config), Results(config)
    test = read_utterances("test", config.test, data.list_options, data.normaliser)
    model, tuning = train(data, config)
    model.save(output / "model")
    data = tuning.data if tuning else data
    data = replace(data, splits={**data.splits, "test": test})
    if tuning and tuning.tuned_on:
        scores = _rescoring(data, tuning, results, ablation)
        scores.save(output / stored_scores.FOLDER)
        results.sweeps = scores.sweep(config)
    if tuning:
        _write_answers(model, data, tuning, config, output)
    results.tables += _tree_tables(model, data, config) + _attachment_tables(model, data, config)
    return results


def _rescoring(
    data: TrainingData, tuning: Tuning, results: Results, ablation: bool
) -> stored_scores.StoredScores:
    config, tuning_lists = results.config, tuning.tuning_lists
    if config.applies_paper_system:
        paper, (full, notes) = tuning.rule, tune_full_system(tuning_lists, config)
    else:
        paper, full, notes = tune_paper_system(tuning_lists, config), tuning.rule, [*tuning.notes]
    validated = _cross_validated(tuning, config)
    # Cross-fitting the training lists only to report on them is not worth its time.
    names = [name for name in data.with_lists if name in tuning.tuned_on or name != data.fitted_on]
    scored = {name: tuning.lists_of(name, data, config) for name in names}
    for name, lists in scored.items():
        objective = lists.objective
        proposers = tuning.proposers if name != "test" else FittedProposers(tuning.proposers.final)
        as_tuned = conditions(lists, paper, full, proposers)
        systems = validated.get(name, as_tuned)
        shown = {**systems, "Oracle of the lists": oracle(lists)}
        if name in validated:
            shown |= {f"{key}, tuned on this split": as_tuned[key] for key in (D, FULL)}
        note = _provenance(data, tuning, config, name, name in validated)
        title = f"{name}: {len(lists):,} utterance{'s' * (len(lists) > 1)}"
        tables = results.details if name == "train" and "dev" in names else results.tables
        tables.append(conditions_table(title, shown, objective, note))
        tables.append(answers_table(f"{name}: answers", systems, lists.meanings, objective))
        final = systems[D if config.applies_paper_system else FULL]
        results.splits.append(SplitResults(name, objective, lists.utterances, systems[A], final))
    if ablation and validated:
        results.tables.append(ablation_table(tuning_lists, config, " and ".join(tuning.tuned_on)))
    results.tables.append(weights_table(paper, full, " ".join(notes)))
    if full.answer_weights:
        results.details.append(answer_weights_table(full))
    swept = [name for name in names if name != "test"][-1]
    return stored_scores.StoredScores(
        swept, scored[swept], paper, stored_scores.fingerprint(config)
    )


def _cross_validated(tuning: Tuning, config: Config) -> dict[str, Conditions]:
    """For each split that weights are tuned on, its share of one cross-validation over them all."""
    lists = tuning.tuning_lists
    if not lists.has_folds:
        return {}
    together = cross_validated_conditions(lists, config, tuning.proposers)
    owners = np.repeat(tuning.tuned_on, [len(tuning.lists[name]) for name in tuning.tuned_on])
    return {
        name: {system: outcomes.subset(owners == name) for system, outcomes in together.items()}
        for name in tuning.tuned_on
    }


def _provenance(
    data: TrainingData, tuning: Tuning, config: Config, name: str, is_validated: bool
) -> str:
    utterances, is_fitted_on = data.splits[name], name == data.fitted_on
    has_speakers = len({utterance.speaker for utterance in utterances}) > 1
    by = "by speaker" if has_speakers else "in blocks of neighbouring lines"
    if is_fitted_on:
        fitted = f"Scorers are cross-fitted {by}." if len(utterances) > 1 else "NOT HELD OUT."
    else:
        fitted = f"Scorers are fitted on {data.fitted_on}."
    seen = overlap(name, data, config)
    if seen.leaks:
        fitted = f"NOT HELD OUT: {'; '.join(seen.leaks)}."
    if seen.seen or not is_fitted_on:
        fitted += f" {100 * seen.seen:.1f}% of these sentences are in the training text."
    what = "Weights and N" if tuning.scorer.objective == "wer" else "Weights, N and threshold"
    tuned = f"{what} are tuned on {' and '.join(tuning.tuned_on)}"
    note = f"{fitted} {tuned}" + (f", and cross-validated {by}." if is_validated else ".")
    if not is_fitted_on and (found := transcript_meanings(utterances, tuning.scorer)):
        right = np.mean([ours == u.meaning for ours, u in zip(found, utterances, strict=True)])
        note += f" The grammar gives the right meaning for {100 * right:.1f}% of the transcripts."
    return note


def _write_answers(
    model: Model, data: TrainingData, tuning: Tuning, config: Config, output: Path
) -> None:
    # The trained scorers remember what those that learn nothing have already scored.
    scorers = tuning.scorer.scorers.only(model.rescorer.scorer.scorers.scorers)
    rescorer = replace(model.rescorer, scorer=replace(model.rescorer.scorer, scorers=scorers))
    for name, split in config.splits.items():
        if split.nbest:
            lists = lists_of(data.splits[name]) or list(
                read_lists(split.nbest, options_for(split, data.list_options))
            )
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
