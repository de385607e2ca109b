"""How every system fared on one split, and how far those figures can be trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.utterance import Utterance
from rescore.evaluation.outcomes import Objective, Outcomes
from rescore.experiment.conditions import (
    FIRST_ONLY,
    FULL,
    A,
    Conditions,
    D,
    conditions,
    cross_validated_conditions,
    each_recogniser,
    oracle,
    owners,
)
from rescore.experiment.short_lists import ShortLists
from rescore.formats.kaldi.lists import has_lattices, is_pipe
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.rescorer import Rescorer
from rescore.scorers.agreement import has_several_systems
from rescore.training.checks import transcript_meanings
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData
from rescore.training.overlap import Overlap, overlap
from rescore.training.pipeline import Tuning
from rescore.training.proposers import FittedProposers
from rescore.training.splits import options_for

GRAMMAR_ALONE = "the grammar's own reading of the sentence"


@dataclass(frozen=True)
class SplitResults:
    """`systems` are held out, and the one called `saved` is the model's.

    `as_tuned` are the same without cross-validation, if the split was tuned on. `recognisers` are
    each one's first hypotheses, if there are several. `baseline` says in words what condition A
    is. `leaks` say why the split is not held out after all, and `provenance` what was fitted where.
    """

    name: str
    lists: LabelledLists
    systems: Conditions
    saved: str
    as_tuned: Conditions
    recognisers: Conditions
    oracle: Outcomes
    baseline: str
    has_wer: bool
    overlap: Overlap
    leaks: Sequence[str]
    provenance: str

    @property
    def objective(self) -> Objective:
        return self.lists.objective

    @property
    def utterances(self) -> Sequence[Utterance]:
        return self.lists.utterances

    @property
    def first(self) -> Outcomes:
        return self.systems[A]

    @property
    def final(self) -> Outcomes:
        return self.systems[self.saved]

    @property
    def has_rivals(self) -> bool:
        return bool(self.lists.table.sizes.max() > 1)


def measure_splits(
    rescorer: Rescorer,
    data: TrainingData,
    short: ShortLists,
    paper: DecisionRule | None,
    recognised: Collection[str],
) -> Iterator[SplitResults]:
    """The results on each split of `short.lists`. Only the `recognised` have real lists."""
    tuning, config = short.tuning, short.config
    validated = _cross_validated(tuning, config)
    saved = D if paper and config.applies_paper_system else FULL
    for name, lists in short.lists.items():
        proposers = tuning.proposers if name != "test" else FittedProposers(tuning.proposers.final)
        as_tuned = conditions(lists, paper, short.full, proposers, saved == D)
        if name == "test":  # nothing was fitted on it, so the model itself can answer
            as_tuned[saved] = lists.outcomes(rescorer.decide(lists.scored))
        systems = dict(validated.get(name, as_tuned))
        # The training lists are many, and are shown only in passing beside dev.
        if lists.table.sizes.max() > 1 and not (name == "train" and "dev" in short.lists):
            systems[FIRST_ONLY] = short.first_only(name, proposers)
        seen, recognisers = overlap(name, data, config), each_recogniser(lists)
        leaks = list(seen.leaks)
        if name in tuning.tuned_on and name not in validated:
            leaks.append(f"{name} is too small to be cut into folds, and the model is tuned on it")
        has_lists = name in recognised
        yield SplitResults(
            name=name,
            lists=lists,
            systems=systems,
            saved=saved,
            as_tuned=as_tuned if name in validated else {},
            recognisers=recognisers,
            oracle=oracle(lists),
            baseline=_baseline(name, lists, data, config) if has_lists else GRAMMAR_ALONE,
            has_wer=has_lists and all(u.is_transcribed for u in lists.utterances),
            overlap=seen,
            leaks=leaks,
            provenance=_provenance(name, lists, data, tuning, seen, name in validated),
        )


def _cross_validated(tuning: Tuning, config: Config) -> dict[str, Conditions]:
    """For each split that weights are tuned on, its share of one cross-validation over them all."""
    if not tuning.tuned_on or not (lists := tuning.tuning_lists).has_folds:
        return {}
    together, splits = cross_validated_conditions(lists, config, tuning.proposers), owners(tuning)
    return {
        name: {system: outcomes.subset(splits == name) for system, outcomes in together.items()}
        for name in tuning.tuned_on
    }


def _baseline(name: str, lists: LabelledLists, data: TrainingData, config: Config) -> str:
    split, options = config.splits[name], data.list_options
    source = split.nbest
    if source and not is_pipe(source) and has_lattices(source, options_for(split, options)):
        is_given = (
            "acoustic_scale" in config.keys_given("lists") or split.columns or options.columns
        )
        is_tuned = data.with_lists != ["test"] and not is_given
        return (
            f"{'tuned ' * is_tuned}Kaldi's best path (LM weight {1 / options.acoustic_scale:g}, "
            f"word penalty {options.word_penalty:g})"
        )
    requests = [group.request for group in lists.scored.groups if group.request.hyps]
    if any(map(has_several_systems, requests)):
        ((first, _),) = Counter(request.hyps[0].system for request in requests).most_common(1)
        return f"the first hypothesis of {first or 'the first recogniser'}"
    return "the recogniser's first hypothesis"


def _provenance(
    name: str,
    lists: LabelledLists,
    data: TrainingData,
    tuning: Tuning,
    seen: Overlap,
    is_validated: bool,
) -> str:
    utterances, is_fitted_on = data.splits[name], name == data.fitted_on
    has_speakers = len({utterance.speaker for utterance in utterances}) > 1
    by = "by speaker" if has_speakers else "in blocks of neighbouring lines"
    if seen.leaks:
        note = f"NOT HELD OUT: {'; '.join(seen.leaks)}."
    elif not tuning.tuned_on:
        note = "The weights are defaults, and were tuned on nothing."
    elif is_fitted_on:
        note = f"Scorers are cross-fitted {by}." if len(utterances) > 1 else "NOT HELD OUT."
    else:
        note = f"Scorers are fitted on {data.fitted_on}."
    if len(lists) < len(utterances):
        note += (
            f" These are {len(lists):,} of its {len(utterances):,} utterances, enough for tuning."
        )
    has_text = bool(data.splits[data.fitted_on]) and any(u.is_transcribed for u in utterances)
    if seen.seen or (has_text and not is_fitted_on):
        note += f" {100 * seen.seen:.1f}% of these sentences are in the training text."
    if tuning.tuned_on:
        what = "Weights and N" if lists.objective == "wer" else "Weights, N and threshold"
        note += f" {what} are tuned on {' and '.join(tuning.tuned_on)}"
        note += f", and cross-validated {by}." if is_validated else "."
    said = [utterance for utterance in utterances if utterance.is_transcribed]
    if not is_fitted_on and (found := transcript_meanings(said, tuning.scorer)):
        right = np.mean([ours == u.meaning for ours, u in zip(found, said, strict=True)])
        note += f" The grammar gives the right meaning for {100 * right:.1f}% of the transcripts."
    return note
