"""The transcripts of the training lists that are most like a list.

In a narrow domain the same requests come again and again, and are misheard in the same ways.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel, unsigned
from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.rescoring.proposers.corrections.cases import Case
from rescore.rescoring.proposers.corrections.coding import (
    Coded,
    Sentences,
    joint_keys,
    pack,
    unpack,
)
from rescore.rescoring.proposers.corrections.tally import Sums, Tally

# So many lists are looked at, if their cosine with the list is over the least similarity.
NEAREST, LEAST_SIMILARITY = 20, 0.2
# A neighbour weighs its cosine to this power.
SHARPNESS = 4
# An atom of context counts as this share of a word.
CONTEXT_AMOUNT = 0.25


@dataclass(frozen=True, eq=False)
class Neighbours:
    """An inverted index. `terms` counts the lists that hold each term; those lists, and the
    term's weight in them, are at `offsets[row]:offsets[row + 1]` of `lists` and `weights`."""

    terms: Tally
    offsets: Ints
    lists: NDArray[np.int32]
    weights: Sums
    references: Sequence[Coded]

    @classmethod
    def index(cls, cases: Sequence[Case]) -> Neighbours:
        owners, keys, amounts = _terms(cases)
        terms = Tally.of(keys, 1)
        rows, weights = _weighted(terms, len(cases), owners, keys, amounts)
        order = np.argsort(rows, kind="stable")
        offsets = np.concatenate(([0], np.cumsum(np.bincount(rows))))
        references = [case.reference for case in cases]
        return cls(terms, offsets, owners[order].astype(np.int32), weights[order], references)

    def find(self, cases: Sequence[Case]) -> tuple[list[dict[Coded, float]], Floats]:
        """For each case, its neighbours' transcripts from the heaviest down, and the top cosine."""
        owners, keys, amounts = _terms(cases)
        rows, weights = _weighted(self.terms, len(self.references), owners, keys, amounts)
        known = rows >= 0
        bounds = np.searchsorted(owners[known], np.arange(len(cases) + 1))
        index = self.offsets, self.lists, self.weights
        queries = bounds, rows[known], weights[known]
        nearest, cosines = _nearest(*index, len(self.references), *queries)
        found = []
        for lists, sizes in zip(nearest.tolist(), (cosines**SHARPNESS).tolist(), strict=True):
            said: dict[Coded, float] = {}
            for at, weight in zip(lists, sizes, strict=True):
                if at >= 0:
                    said[self.references[at]] = said.get(self.references[at], 0) + weight
            found.append(dict(sorted(said.items(), key=lambda item: -item[1])))
        return found, cosines[:, 0]

    def to_state(self) -> State:
        return vars(self) | {"terms": self.terms.to_state(), "references": pack(self.references)}

    @classmethod
    def from_state(cls, state: State) -> Neighbours:
        terms, references = Tally.from_state(state["terms"]), unpack(state["references"])
        return cls(terms, state["offsets"], state["lists"], state["weights"], references)


def _terms(cases: Sequence[Case]) -> tuple[Ints, Ints, Floats]:
    """The words, pairs of words and atoms of context of each list in turn: list, key, amount."""
    rows = [
        (index, words, (posterior + vote) / 2 + 1e-6)
        for index, case in enumerate(cases)
        for words, posterior, vote in zip(case.hyps, case.posteriors, case.votes, strict=True)
    ]
    rows += [
        (index, atom, CONTEXT_AMOUNT) for index, case in enumerate(cases) for atom in case.context
    ]
    sentences = Sentences([words for _, words, _ in rows])
    of_words, words = sentences.spans(1)
    of_pairs, seconds = sentences.spans(0)
    keys = np.concatenate(
        [sentences.keys(words, words + 1), sentences.keys(seconds - 1, seconds + 1)]
    )
    of_rows = np.concatenate([of_words, of_pairs])
    owners = np.array([index for index, _, _ in rows], np.int64)[of_rows]
    amounts = np.array([amount for _, _, amount in rows])[of_rows]
    joint = joint_keys(keys, owners)
    tally = Tally.of(joint, amounts)
    places = np.empty(len(tally.keys), np.int64)
    places[tally.rows(joint)] = np.arange(len(joint))
    order = np.argsort(owners[places], kind="stable")
    return owners[places[order]], keys[places[order]], tally.sums[order, 0].astype(np.float64)


def _weighted(
    terms: Tally, size: int, owners: Ints, keys: Ints, amounts: Floats
) -> tuple[Ints, Sums]:
    """Each term's row, and its tf-idf weight in a vector of length one."""
    rows = terms.rows(keys)
    weights = np.sqrt(amounts) * np.sqrt(np.log((size + 2) / (terms.sums[rows, 0] + 1)))
    return rows, (weights / np.sqrt(np.bincount(owners, weights**2))[owners]).astype(np.float32)


@kernel
def _nearest(
    offsets: Ints,
    lists: NDArray[np.int32],
    weights: Sums,
    size: int,
    bounds: Ints,
    rows: Ints,
    wanted: Sums,
) -> tuple[Ints, Floats]:
    """The nearest lists of each query, or -1, and their cosines. Query `q` has the terms and the
    weights at `bounds[q]:bounds[q + 1]` of `rows` and `wanted`."""
    nearest = np.full((len(bounds) - 1, NEAREST), -1)
    cosines = np.zeros(nearest.shape)
    products = np.empty(size, np.float32)
    for query in range(len(nearest)):
        products[:] = 0
        for term in range(bounds[query], bounds[query + 1]):
            for at in range(offsets[rows[term]], offsets[rows[term] + 1]):
                products[unsigned(lists[unsigned(at)])] += wanted[term] * weights[unsigned(at)]
        least = LEAST_SIMILARITY
        for other in range(size):
            if products[other] <= least:
                continue
            place = NEAREST - 1
            while place > 0 and cosines[query, place - 1] < products[other]:
                cosines[query, place] = cosines[query, place - 1]
                nearest[query, place] = nearest[query, place - 1]
                place -= 1
            cosines[query, place], nearest[query, place] = products[other], other
            least = max(least, cosines[query, NEAREST - 1])
    return nearest, cosines
