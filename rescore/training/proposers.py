"""Fits the proposers, and keeps those that gain on held-out folds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from rescore.core.table import Bools
from rescore.evaluation.outcomes import Outcomes
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.proposers.base import PROPOSERS, Proposer, ProposerSet, with_winners
from rescore.rescoring.scored_lists import Decisions
from rescore.scorers.agreement import has_several_systems
from rescore.scorers.base import Corpus
from rescore.training.config.schema import Config
from rescore.training.full_system import is_significant_gain
from rescore.tuning.folds import out_of_fold


@dataclass(frozen=True)
class FittedProposers:
    """The model's proposers, and for each fold those that were fitted without it."""

    final: ProposerSet = field(default_factory=ProposerSet)
    without_fold: Mapping[int, ProposerSet] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def held_out_decisions(self, lists: LabelledLists, rule: DecisionRule) -> Decisions:
        """The rule's choices, each revised by proposers that have not seen its list."""
        decisions = rule.choose(lists.scored)
        if not any(proposer.learns for proposer in self.final.proposers.values()):
            return self.final.revise(lists.scored, decisions)
        winners = decisions.candidates.copy()
        for fold in np.unique(lists.folds).tolist():
            scored = lists.scored.keep_groups(lists.folds == fold)
            revised = self.without_fold.get(fold, self.final).revise(scored, rule.choose(scored))
            winners[lists.folds == fold] = revised.candidates
        return with_winners(lists.scored, decisions, winners.tolist())


def fit_proposers(
    corpus: Corpus, lists: LabelledLists, rule: DecisionRule, config: Config
) -> FittedProposers:
    """Each proposer learns from the held-out winners that those before it leave."""
    fitted, notes = FittedProposers(), []
    stage = _Stage(corpus, lists, rule, rule.choose(lists.scored))
    for name, settings in config.proposers.items():
        is_forced = name == "corrections" and config.corrections == "on"
        trial, note = stage.attempt(name, settings, is_forced)
        if trial is None and name == "corrections" and stage.wants_vote(config):
            name = "vote"
            trial, _ = stage.attempt(name, None, is_forced=False)
            trial = trial if trial and stage.is_no_worse(trial.decisions) else None
            note += " The recognisers vote instead." if trial else ""
        notes += [note] if note else []
        if trial:
            fitted, stage = _extended(fitted, name, trial), replace(stage, before=trial.decisions)
    return replace(fitted, notes=tuple(notes))


class _Trial(NamedTuple):
    """A proposer, the same fitted without each fold, and the held-out decisions of those."""

    final: Proposer
    without_fold: Mapping[int, Proposer | None]
    decisions: Decisions


@dataclass(frozen=True)
class _Stage:
    """The lists with their winners so far, which the next proposer starts from."""

    corpus: Corpus
    lists: LabelledLists
    rule: DecisionRule
    before: Decisions

    def attempt(self, name: str, settings: Any, is_forced: bool) -> tuple[_Trial | None, str]:
        """The fitted proposer if it is to be kept, and what to tell the user of it."""
        kind, lists = PROPOSERS.find(name), self.lists

        def fit(keep: Bools) -> Proposer | None:
            return kind.fit(self.corpus, *self._part(keep), settings or kind.Settings())

        final, folds = fit(np.ones(len(lists), bool)), np.unique(lists.folds).tolist()
        if final is None or (kind.learns and kind.must_gain and not lists.has_folds):
            return None, f"The proposer {name!r} finds too little to learn from, so it is left off."
        by_fold: list[Proposer | None] = [final] * len(folds)
        if kind.learns and lists.has_folds and final.has_work(lists.scored):
            by_fold, _ = out_of_fold(lists.folds, fit, lambda found, _: found, f"Fitting {name}")
        without_fold = dict(zip(folds, by_fold, strict=True))
        trial = _Trial(final, without_fold, self._revised(name, without_fold))
        if not kind.must_gain:
            return trial, ""
        old, new = lists.outcomes(self.before), lists.outcomes(trial.decisions)
        if not is_forced and not self._gains(old, new):
            return None, f"The proposer {name!r} shows no gain on held-out data, so it is left off."
        errors = f"{old.word_errors.sum():,} to {new.word_errors.sum():,}"
        return trial, f"The proposer {name!r} takes the errors on held-out data from {errors}."

    def wants_vote(self, config: Config) -> bool:
        requests = (group.request for group in self.lists.scored.groups)
        return "vote" not in config.proposers and any(map(has_several_systems, requests))

    def is_no_worse(self, after: Decisions) -> bool:
        old, new = self.lists.outcomes(self.before), self.lists.outcomes(after)
        return bool(new.word_errors.sum() <= old.word_errors.sum())

    def _gains(self, old: Outcomes, new: Outcomes) -> bool:
        if self.lists.objective == "sentence":
            return is_significant_gain(new.right.astype(float), old.right.astype(float))
        return is_significant_gain(-new.word_errors.astype(float), -old.word_errors.astype(float))

    def _part(self, keep: Bools) -> tuple[LabelledLists, Decisions]:
        if keep.all():
            return self.lists, self.before
        own, winners = self.lists.keep_groups(keep), self.before.candidates[keep].tolist()
        return own, with_winners(own.scored, self.rule.choose(own.scored), winners)

    def _revised(self, name: str, without_fold: Mapping[int, Proposer | None]) -> Decisions:
        winners = self.before.candidates.copy()
        for fold, proposer in without_fold.items():
            if proposer:
                own, decisions = self._part(self.lists.folds == fold)
                revised = ProposerSet({name: proposer}).revise(own.scored, decisions)
                winners[self.lists.folds == fold] = revised.candidates
        return with_winners(self.lists.scored, self.before, winners.tolist())


def _extended(fitted: FittedProposers, name: str, trial: _Trial) -> FittedProposers:
    def after(earlier: ProposerSet, proposer: Proposer | None) -> ProposerSet:
        return ProposerSet({**earlier.proposers, name: proposer}) if proposer else earlier

    without_fold = {
        fold: after(fitted.without_fold.get(fold, ProposerSet()), proposer)
        for fold, proposer in trial.without_fold.items()
    }
    return FittedProposers(after(fitted.final, trial.final), without_fold)
