"""Predicts how many word errors an edit saves, as a share of its size: from -1 to 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats
from rescore.rescoring.proposers.corrections.edit_table import EditTable
from rescore.rescoring.proposers.corrections.features import Columns
from rescore.rescoring.proposers.corrections.tally import Tally
from rescore.rescoring.proposers.corrections.word_weights import Terms, fit_word_weights
from rescore.tuning.boosting import BoostingSettings, Features, Trees, fit_trees

# The settings were chosen on the dev splits of DSTC2, Earnings-21 and Common Voice.
SCREEN = BoostingSettings(max_iter=15, learning_rate=0.4, max_depth=4, max_features=0.4)
TREES = BoostingSettings(max_iter=120, learning_rate=0.08, max_depth=7, max_features=0.25)
# The screen learns from about so many edits, and stops those that it puts below this share.
SCREEN_EDITS, HOPELESS = 30_000, -0.8


class Examples(NamedTuple):
    """Edits with their features, and the share of its size that each really saves."""

    edits: EditTable
    columns: Columns
    shares: Floats


@dataclass(frozen=True, eq=False)
class GainModel:
    """A few small trees screen out the hopeless edits, which are about half. The main trees judge
    the rest, and the weights of words add what those miss. `names` are the trees' columns."""

    names: Sequence[str]
    screen: Trees
    trees: Trees
    word_weights: Tally

    @classmethod
    def fit(cls, parts: Sequence[Examples]) -> GainModel | None:
        """None if no edit shows promise."""
        names = list(parts[0].columns)
        matrix = np.concatenate([_matrix(part.columns, names) for part in parts])
        shares = np.concatenate([part.shares for part in parts])
        step = len(shares) // SCREEN_EDITS + 1
        screen = fit_trees(matrix[::step], shares[::step], SCREEN)
        passes = screen(matrix) > HOPELESS
        matrix, shares = matrix[passes], shares[passes]
        if not (shares > 0).any():
            return None
        trees = fit_trees(matrix, shares, TREES)
        masks = np.split(passes, np.cumsum([len(part.shares) for part in parts[:-1]], dtype=int))
        terms = Terms.concatenate(
            [Terms.of(p.edits, p.columns, mask) for p, mask in zip(parts, masks, strict=True)],
            sizes=[int(mask.sum()) for mask in masks],
        )
        return cls(names, screen, trees, fit_word_weights(terms, shares - trees(matrix)))

    def shares(self, edits: EditTable, columns: Columns) -> Floats:
        matrix = _matrix(columns, self.names)
        shares = self.screen(matrix)
        passes = shares > HOPELESS
        of_words = Terms.of(edits, columns, passes).totals(self.word_weights, int(passes.sum()))
        shares[passes] = self.trees(matrix[passes]) + of_words
        return np.clip(shares, -1, 1)

    def to_state(self) -> State:
        parts = ("screen", "trees", "word_weights")
        return vars(self) | {name: getattr(self, name).to_state() for name in parts}

    @classmethod
    def from_state(cls, state: State) -> GainModel:
        screen, trees = Trees.from_state(state["screen"]), Trees.from_state(state["trees"])
        return cls(state["names"], screen, trees, Tally.from_state(state["word_weights"]))


def _matrix(columns: Columns, names: Sequence[str]) -> Features:
    return np.ascontiguousarray(np.array([columns[name] for name in names]).T)
