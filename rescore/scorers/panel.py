"""The former name of `ScorerSet`."""

from rescore.scorers.scorer_set import ScorerSet

Panel = ScorerSet
