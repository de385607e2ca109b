"""What the full system would do with shorter lists, which are cut and then scored again.

Cutting the score table is not enough: a meaning's scores pool the evidence of the whole list.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from rescore.core.candidate import Group
from rescore.core.nbest import NBestList
from rescore.core.progress import track
from rescore.core.utterance import lists_of
from rescore.evaluation.outcomes import Outcomes
from rescore.experiment.conditions import FULL, cross_validate, owners
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.list_scorer import ListScorer
from rescore.rescoring.rescorer import batches
from rescore.rescoring.scored_lists import ScoredLists
from rescore.training.config.schema import Config
from rescore.training.full_system import tune_full_system
from rescore.training.pipeline import Tuning
from rescore.training.proposers import FittedProposers


@dataclass
class ShortLists:
    """Cuts the held-out `lists` of each split, and scores them with the scorers that scored those.

    `fold_scorers` are those of the cross-fitted split, each with its number of lists. `full` is the
    rule of the full system on whole lists.
    """

    tuning: Tuning
    fold_scorers: Sequence[tuple[ListScorer, int]]
    lists: dict[str, LabelledLists]
    full: DecisionRule
    config: Config
    _cut: dict[tuple[str, int], LabelledLists] = field(default_factory=dict)
    _rules: dict[int, DecisionRule] = field(default_factory=dict)

    def cut(self, name: str, n: int) -> LabelledLists:
        """A split with the first `n` distinct hypotheses of each list."""
        if (name, n) not in self._cut:
            lists = self.lists[name]
            parts = track(list(self._batches(name)), f"Scoring the first {n}")
            scored = ScoredLists.concatenate(
                [
                    scorer.score(_first(scorer, batch, n)).with_columns(lists.table.names)
                    for scorer, batch in parts
                ]
            )
            self._cut[name, n] = LabelledLists.compare(
                scored, lists.utterances, lists.objective, lists.units, lists.folds
            )
        return self._cut[name, n]

    def rule(self, n: int) -> DecisionRule:
        """The full system for lists of this length."""
        if not self._needs_tuning:
            return self.full
        if n not in self._rules:
            self._rules[n] = self._tuned(self._tuning_lists(n))
        return self._rules[n]

    def first_only(self, name: str, proposers: FittedProposers) -> Outcomes:
        """How the full system fares when each list has one hypothesis; held out like the rest."""

        def measure(rule: DecisionRule, lists: LabelledLists) -> dict[str, Outcomes]:
            decisions = rule.judge(lists.scored, proposers.held_out_decisions(lists, rule))
            return {FULL: lists.outcomes(decisions)}

        tuned_on = list(self.tuning.tuned_on)
        if not (self._needs_tuning and name in tuned_on and self._tuning_lists(1).has_folds):
            return measure(self.rule(1), self.cut(name, 1))[FULL]
        together = cross_validate(self._tuning_lists(1), self._tuned, measure)[FULL]
        return together.subset(owners(self.tuning) == name)

    @property
    def _needs_tuning(self) -> bool:
        """A confidence that was fitted on whole lists would be too sure of a lone hypothesis."""
        return bool(self.tuning.tuned_on) and self.tuning.scorer.objective != "wer"

    def _tuned(self, lists: LabelledLists) -> DecisionRule:
        """The weights of hypotheses stay. Those of meanings and the confidence are fitted again."""
        tuning = replace(self.config.tuning, method="fixed")
        weights = dict(self.full.weights)
        return tune_full_system(
            lists, replace(self.config, weights=weights, tuning=tuning, n=None)
        )[0]

    def _tuning_lists(self, n: int) -> LabelledLists:
        return LabelledLists.concatenate([self.cut(name, n) for name in self.tuning.tuned_on])

    def _batches(self, name: str) -> Iterator[tuple[ListScorer, list[NBestList]]]:
        lists = iter(lists_of(self.lists[name].utterances))
        shares = [(self.tuning.scorer, len(self.lists[name]))]
        if self.fold_scorers and name == self.tuning.data.fitted_on:
            shares = list(self.fold_scorers)
        for scorer, count in shares:
            unlimited = replace(scorer, n=None) if scorer.n else scorer
            yield from ((unlimited, batch) for batch in batches(islice(lists, count)))


def _first(scorer: ListScorer, lists: Sequence[NBestList], n: int) -> list[Group]:
    """With one hypothesis there is one recogniser too, and nothing else of the list is left."""
    if n == 1:
        return scorer.propose([replace(nbest, hyps=nbest.hyps[:1]) for nbest in lists])
    # Equal hypotheses count once, so it takes some more to have `n` that differ.
    groups = scorer.propose([nbest.first(_enough(scorer, nbest, n)) for nbest in lists])
    return [replace(group, candidates=group.candidates[:n]) for group in groups]


def _enough(scorer: ListScorer, nbest: NBestList, n: int) -> int | None:
    seen = set()
    for at, hyp in enumerate(nbest.hyps):
        seen.add(scorer.normaliser(hyp.words))
        if len(seen) > n:
            return at
    return None
