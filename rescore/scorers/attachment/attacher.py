"""Chooses between the noun and the verb, which are the two candidates of a score table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import repeat

import numpy as np

from rescore.core.postmodifier import Postmodifier, Site
from rescore.core.state import State
from rescore.core.table import Floats, Ints, ScoreTable, Weights
from rescore.scorers.attachment.lexical import LexicalModel
from rescore.scorers.attachment.patterns import PatternCounts
from rescore.scorers.attachment.words import FormFinder


@dataclass(frozen=True, eq=False)
class Attacher:
    """Decides whether a phrase attaches to the verb or to the noun; `default` breaks ties."""

    finder: FormFinder
    patterns: PatternCounts
    smoothed: bool
    lexical: LexicalModel | None
    weights: Weights
    default: Site

    def attach(self, cases: Sequence[Postmodifier]) -> list[Site]:
        return [site or self.default for site in self.preferences(cases)]

    def preferences(self, cases: Sequence[Postmodifier]) -> list[Site | None]:
        """The better site for each case, or None for a tie, which the default guess decides."""
        return list(map(_preference, cases, self.margins(cases)))

    def margins(self, cases: Sequence[Postmodifier]) -> Floats:
        """The verb's total minus the noun's. With learned weights these are log odds."""
        forms = [self.finder.forms(case) for case in cases]
        counts = self.patterns.look_up(forms)
        log_odds = self.lexical.log_odds(forms) if self.lexical else None
        table = evidence(self.patterns.templates, counts, self.smoothed, log_odds)
        totals = table.totals(self.weights)
        return totals[1::2] - totals[::2]

    def to_state(self) -> State:
        return {
            "viewer": asdict(self.finder),
            "patterns": self.patterns.to_state(),
            "smoothed": self.smoothed,
            "lexical": self.lexical.to_state() if self.lexical else None,
            "weights": dict(self.weights),
            "default": self.default,
        }

    @classmethod
    def from_state(cls, state: State) -> Attacher:
        return cls(
            FormFinder(**state["viewer"]),
            PatternCounts.from_state(state["patterns"]),
            state["smoothed"],
            LexicalModel.from_state(state["lexical"]) if state["lexical"] else None,
            state["weights"],
            state["default"],
        )


def evidence(
    templates: Sequence[str], counts: Ints, smoothed: bool, log_odds: Floats | None
) -> ScoreTable:
    """A group for each case, with the noun's row and then the verb's."""
    columns = _smoothed(templates, counts) if smoothed else _frequencies(templates, counts)
    if log_odds is not None:
        columns["lexical"] = np.outer(log_odds, (0, 1))
    flat = {name: pairs.ravel() for name, pairs in columns.items()}
    return ScoreTable.from_columns(repeat("", len(counts)), [2] * len(counts), flat)


def _frequencies(templates: Sequence[str], counts: Ints) -> dict[str, np.ndarray]:
    """The paper's evidence: the whole pattern, or if that is unseen, its parts."""
    used = counts.copy()
    used[counts[:, 0].any(axis=1), 1:] = 0
    return {template: used[:, place] for place, template in enumerate(templates)}


def _smoothed(templates: Sequence[str], counts: Ints) -> dict[str, np.ndarray]:
    """Two measures of which site each pattern favours, and how common the pattern is."""
    columns = {}
    for place, template in enumerate(templates):
        pairs = counts[:, place]
        seen = pairs.sum(axis=1, keepdims=True)
        columns[f"{template} log"] = np.log(pairs + 0.5)
        columns[f"{template} share"] = pairs / (seen + 1)
        columns[f"{template} seen"] = np.log1p(seen) * (0, 1)
    return columns | {"prior": np.outer(np.ones(len(counts)), (0, 1))}


def _preference(case: Postmodifier, margin: float) -> Site | None:
    if not case.is_ambiguous:
        return "V" if case.verb else "N"
    return "V" if margin > 0 else "N" if margin < 0 else None
