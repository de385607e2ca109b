"""Conditions the grammar's root network on the context.

The column is the sum, over the transitions between the root's children, of
ln P(next | previous, context) - ln P(next | previous). Adding it to the parse's log probability
gives that of the same tree under the conditioned grammar. Each context atom has a bigram of its
own, smoothed towards the plain one, and several atoms share the say equally.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

from rescore.core.meaning import atom_names
from rescore.core.state import State
from rescore.core.tree import Tree
from rescore.scorers.base import Columns, Corpus, Group, NoSettings, Scorer, Traits

_ANY_CONTEXT = _EDGE = ""
# A context's own counts weigh as much as the plain bigram once there are this many.
SMOOTHING = 20

Bigram = Mapping[str, Mapping[str, int]]


@dataclass(frozen=True)
class ContextParseScorer(Scorer):
    traits = Traits(sums_over_words=True, in_paper_system=False)

    counts: Mapping[str, Bigram]

    @classmethod
    def fit(cls, corpus: Corpus, settings: NoSettings) -> Self | None:
        counts: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
        for example in corpus.examples:
            for previous, label in pairwise(_labels(example.tree) if example.tree else ()):
                for name in (_ANY_CONTEXT, *atom_names(example.context)):
                    counts[name][previous][label] += 1
        if len(counts) < 2:
            return None
        return cls({name: dict(bigram) for name, bigram in counts.items()})

    def score(self, groups: Sequence[Group]) -> Columns:
        column = []
        for group in groups:
            names = [name for name in atom_names(group.context) if name in self.counts]
            chains = [_labels(c.parse.tree) if c.parse and names else () for c in group.candidates]
            scores = {
                chain: sum(self._log_ratio(names, *pair) for pair in pairwise(chain))
                for chain in set(chains)
            }
            column += [scores[chain] for chain in chains]
        return {"context_parse": column}

    def _log_ratio(self, names: Sequence[str], previous: str, label: str) -> float:
        plain = self.counts[_ANY_CONTEXT].get(previous, {}).get(label, 0)
        ratio = 0.0
        for name in names:
            own = self.counts[name].get(previous, {}).get(label, 0)
            as_if_plain = own and own / plain * self._totals[_ANY_CONTEXT, previous]
            ratio += (as_if_plain + SMOOTHING) / (self._totals.get((name, previous), 0) + SMOOTHING)
        return math.log(ratio / len(names))

    @cached_property
    def _totals(self) -> dict[tuple[str, str], int]:
        return {
            (name, previous): sum(following.values())
            for name, bigram in self.counts.items()
            for previous, following in bigram.items()
        }

    def to_state(self) -> State:
        return {"counts": self.counts}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(state["counts"])


def _labels(tree: Tree) -> tuple[str, ...]:
    """The root's label stands in the chain too, since in a meaning tree it is the intent."""
    children = (child if isinstance(child, str) else child.label for child in tree.children)
    return (_EDGE, tree.label, *children, _EDGE)
