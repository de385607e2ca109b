"""What a report says of a rescorer: its summary and its tables, in order."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from rescore.experiment import errors, influence
from rescore.experiment.ablation import ablation_table
from rescore.experiment.results import ERRORS, SCORES, Results
from rescore.experiment.short_lists import ShortLists
from rescore.experiment.split_results import SplitResults, measure_splits
from rescore.experiment.stored_scores import StoredScores
from rescore.experiment.summary import Summary, describe_model, summarise
from rescore.experiment.tables import (
    answer_weights_table,
    answers_table,
    conditions_table,
    for_readers,
    weights_table,
)
from rescore.model import Model
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.list_scorer import ListScorer
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData
from rescore.training.full_system import tune_full_system
from rescore.training.made_up import refusal_counts
from rescore.training.paper_system import tune_paper_system
from rescore.training.pipeline import Tuning

NOTHING_MEASURED = (
    "The model is ready, but nothing is measured: `test` has no lists with references."
)


def add_rescoring(
    results: Results,
    model: Model,
    data: TrainingData,
    tuning: Tuning,
    fold_scorers: Sequence[tuple[ListScorer, int]],
    ablation: bool,
    recognised: Collection[str],
) -> None:
    """`data` has the test split too. The `recognised` splits have real lists, not stand-ins."""
    config = results.config
    paper, full, notes = _systems(tuning, config)
    lists = {name: tuning.lists_of(name, data, config) for name in _measurable(data, tuning)}
    short = ShortLists(tuning, fold_scorers, lists, full, config)
    results.splits = list(measure_splits(model.rescorer, data, short, paper, recognised))
    for split in results.splits:
        is_aside, table = split.name == "train" and "dev" in lists, conditions_table(split)
        shown, is_last = for_readers(table, split), split is results.splits[-1]
        results.add(table, shown=shown, printed=not is_aside, folded=is_aside)
        is_wer = split.objective == "wer"
        results.add(answers_table(split), printed=is_last and not is_wer, folded=is_aside or is_wer)
    if ablation and any(split.as_tuned for split in results.splits):
        names = " and ".join(tuning.tuned_on)
        results.add(
            ablation_table(tuning.tuning_lists, config, names, tuning.proposers), printed=True
        )
    weights = [weights_table(paper, full, " ".join(notes)), answer_weights_table(full)]
    influences = []
    if results.splits:
        split = results.splits[-1]
        refusals = (
            refusal_counts(model.rescorer, split.utterances) if split.objective != "wer" else {}
        )
        results.summary = summarise(split, refusals)
        _add_errors(results, split, refusals)
        influences = influence.of_hypotheses(split.lists.scored, tuning.rule)
        of_meanings = influence.of_meanings(split.lists.scored, tuning.rule)
        results.add(influence.influence_table("hypotheses", influences), SCORES, printed=True)
        results.add(influence.influence_table("meanings", of_meanings), SCORES)
    else:
        results.summary = Summary(headline=NOTHING_MEASURED)
    for table in weights:
        results.add(table, SCORES, folded=True)
    described = describe_model(model.rescorer, tuning, influences, config.applies_paper_system)
    results.summary = replace(results.summary, model=list(described))
    if paper:
        results.scores = StoredScores.of([n for n in lists if n != "test"][-1], short, paper)


def _systems(
    tuning: Tuning, config: Config
) -> tuple[DecisionRule | None, DecisionRule, Sequence[str]]:
    """Condition D and the full system, with the latter's notes. Training tuned only one."""
    if not tuning.tuned_on:
        return None, tuning.rule, tuning.notes
    if config.applies_paper_system:
        return tuning.rule, *tune_full_system(tuning.tuning_lists, config)
    return tune_paper_system(tuning.tuning_lists, config), tuning.rule, tuning.notes


def _measurable(data: TrainingData, tuning: Tuning) -> Iterator[str]:
    """Cross-fitting the training lists only to report on them is not worth its time."""
    for name in data.with_lists:
        first = data.splits[name][0]
        has_meanings = first.meaning is not None and tuning.scorer.objective == "meaning"
        is_scored = name in tuning.tuned_on or name != data.fitted_on
        if is_scored and (first.is_transcribed or has_meanings):
            yield name


def _add_errors(
    results: Results, split: SplitResults, refusals: Mapping[str, tuple[int, int]]
) -> None:
    has_meanings = split.objective == "meaning"
    if has_meanings:
        results.add(errors.answer_error_kinds(split), ERRORS)
    if split.has_wer:
        results.add(errors.word_error_kinds(split), ERRORS, printed=not has_meanings)
        results.add(errors.confusions(split), ERRORS)
    results.add(errors.corrections(split), ERRORS)
    results.add(errors.edits(split), ERRORS)
    results.add(errors.refusals_table(split.name, refusals), ERRORS)
    results.add(errors.by_speaker(split), ERRORS)
    if has_meanings:
        results.add(errors.by_slot(split), ERRORS)
        results.add(errors.by_atom(split), ERRORS)
