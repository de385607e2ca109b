"""1 for a sentence that the written rules list as it stands, and 0 for any other."""

from __future__ import annotations

from collections.abc import Sequence

from rescore.scorers.base import Columns, Group, Scorer, Traits


class InRulesScorer(Scorer):
    traits = Traits(in_paper_system=False)

    def score(self, groups: Sequence[Group]) -> Columns:
        parses = (candidate.parse for group in groups for candidate in group.candidates)
        return {"in_rules": [parse is not None and parse.is_covered for parse in parses]}
