"""Fits the proposers, and keeps those that gain on held-out folds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rescore.core.table import Bools
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.proposers.base import PROPOSERS, Proposer, ProposerSet, with_winners
from rescore.rescoring.scored_lists import Decisions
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
        if not self.final.proposers:
            return decisions
        winners = decisions.candidates.copy()
        for fold in np.unique(lists.folds).tolist():
            scored = lists.scored.keep_groups(lists.folds == fold)
            revised = self.without_fold.get(fold, self.final).revise(scored, rule.choose(scored))
            winners[lists.folds == fold] = revised.candidates
        return with_winners(lists.scored, decisions, winners.tolist())


def fit_proposers(
    corpus: Corpus, lists: LabelledLists, rule: DecisionRule, config: Config
) -> FittedProposers:
    """Each proposer learns from the winners that those before it leave."""
    fitted = FittedProposers()
    for name in config.proposers:
        longer = _with_proposer(fitted, name, corpus, lists, rule, config)
        if name not in longer.final.proposers:
            continue
        if longer.final.proposers[name].must_gain:
            before, after = (
                -lists.outcomes(found.held_out_decisions(lists, rule)).word_errors.astype(float)
                for found in (fitted, longer)
            )
            if not is_significant_gain(after, before):
                note = f"The proposer {name!r} shows no gain on held-out data, so it is left off."
                longer = FittedProposers(fitted.final, fitted.without_fold, (*fitted.notes, note))
        fitted = longer
    return fitted


def _with_proposer(
    fitted: FittedProposers,
    name: str,
    corpus: Corpus,
    lists: LabelledLists,
    rule: DecisionRule,
    config: Config,
) -> FittedProposers:
    kind = PROPOSERS.find(name)
    settings = config.proposers[name] or kind.Settings()

    def fit(keep: Bools) -> Proposer | None:
        own = lists.keep_groups(keep)
        return kind.fit(corpus, own, fitted.held_out_decisions(own, rule), settings)

    def after(earlier: ProposerSet, proposer: Proposer | None) -> ProposerSet:
        return ProposerSet({**earlier.proposers, name: proposer}) if proposer else earlier

    final = fit(np.ones(len(lists), bool))
    folds = np.unique(lists.folds).tolist()
    by_fold = [final] * len(folds)
    if final and kind.learns:
        if not lists.has_folds:
            return fitted
        by_fold, _ = out_of_fold(lists.folds, fit, lambda found, _: found, f"Fitting {name}")
    without_fold = {
        fold: after(fitted.without_fold.get(fold, ProposerSet()), proposer)
        for fold, proposer in zip(folds, by_fold, strict=True)
    }
    return FittedProposers(after(fitted.final, final), without_fold, fitted.notes)
