"""A weight for each word in each situation, for what the trees cannot know.

The trees know only the commonest words. These weights learn, for instance, that one system is to be
believed when it says "uh", or that "yes" is likely after a question.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.table import Bools, Floats, Ints
from rescore.rescoring.proposers.corrections.coding import Sentences, joint_keys, ranges
from rescore.rescoring.proposers.corrections.edit_table import EditTable
from rescore.rescoring.proposers.corrections.features import SYSTEM, Columns
from rescore.rescoring.proposers.corrections.tally import Tally

# The ridge penalty, and how many words either side count. Chosen on DSTC2 and Earnings-21 dev.
PENALTY, WINDOW = 50.0, 4
# Terms that come many to an edit are scaled down, so that the penalty holds them back more.
SPAN_SCALE, WINDOW_SCALE = 0.7, 0.5
# The penalty keeps the problem well conditioned, so a few steps of the solver are enough.
STEPS = 20


class Terms(NamedTuple):
    """The entries of a sparse matrix with a row for each edit, and a column for each key.

    They take most of training's memory, hence the narrow types.
    """

    rows: NDArray[np.int32]
    keys: Ints
    values: NDArray[np.float32]

    @classmethod
    def of(cls, edits: EditTable, columns: Columns, wanted: Bools) -> Terms:
        """The terms of the wanted edits, which are numbered anew."""
        parts, numbers = [], np.cumsum(wanted, dtype=np.int32) - 1
        for kind, (rows, keys, values) in enumerate(_terms(edits, columns, np.flatnonzero(wanted))):
            keep = values != 0
            keys = joint_keys(keys[keep], kind, 0)
            parts.append((numbers[rows[keep]], keys, values[keep].astype(np.float32)))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def concatenate(cls, parts: Sequence[Terms], sizes: Sequence[int]) -> Terms:
        firsts = np.cumsum([0, *sizes[:-1]], dtype=np.int32)
        rows = np.concatenate([part.rows + at for part, at in zip(parts, firsts, strict=True)])
        keys = np.concatenate([part.keys for part in parts])
        return cls(rows, keys, np.concatenate([part.values for part in parts]))

    def totals(self, weights: Tally, size: int) -> Floats:
        return np.bincount(self.rows, weights[self.keys][0] * self.values, size).astype(np.float64)


def fit_word_weights(terms: Terms, targets: Floats) -> Tally:
    """Ridge regression on the keys that occur more than once."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import lsqr

    seen = Tally.of(terms.keys, 1)
    seen = seen.keep(seen.sums[:-1, 0] > 1)
    if not len(seen.keys):
        return seen
    columns = seen.rows(terms.keys).astype(np.int32)
    known = columns >= 0
    entries = terms.values[known], (terms.rows[known], columns[known])
    matrix = csr_matrix(entries, shape=(len(targets), len(seen.keys)), dtype=np.float64)
    return Tally.of(seen.keys, lsqr(matrix, targets, damp=PENALTY**0.5, iter_lim=STEPS)[0])


def _terms(edits: EditTable, columns: Columns, rows: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The kinds of term. Saved weights know a kind by its place, so new ones go at the end."""
    winners, owners, (starts, ends) = edits.winners, edits.owners, edits.places
    old, new = edits.old_words.whole_keys()[rows], edits.new_words.whole_keys()[rows]
    # Confusions are counted already, so whole spans get weights only where the list offers them.
    offered = np.where(columns["votes for"] > 0, SPAN_SCALE, 0.0)
    for key in (old, new, joint_keys(old, new)):
        yield rows, key, offered[rows]
    for beside in (winners.codes[starts[rows] - 1], winners.codes[ends[rows]]):
        yield rows, joint_keys(old, beside), offered[rows]
        yield rows, joint_keys(new, beside), offered[rows]

    at, words, signs = _changed_words(edits, rows)
    yield at, words, signs * (offered[at] > 0)
    voices = [name for name in columns if name.startswith(SYSTEM)]
    for name in ("votes saved", "posteriors saved", *voices):
        support = offered * columns[name]
        yield rows, old, support[rows]
        yield rows, new, support[rows]
        yield at, words, np.abs(signs) * support[at]

    contexts = Sentences([case.context for case in edits.cases])
    before = np.maximum(starts - WINDOW, winners.starts[owners]), starts
    after = ends, np.minimum(ends + WINDOW, winners.ends[owners])
    for sentences, (low, high), scale in (
        (contexts, (contexts.starts[owners], contexts.ends[owners]), SPAN_SCALE),
        (winners, before, WINDOW_SCALE),
        (winners, after, WINDOW_SCALE),
    ):
        pairs, places = ranges(low[at], high[at])
        yield at[pairs], joint_keys(words[pairs], sentences.codes[places]), scale * signs[pairs]


def _changed_words(edits: EditTable, rows: Ints) -> tuple[Ints, Ints, Floats]:
    """Each word that comes or goes: its edit, its code, and plus or minus its share of the edit."""
    found = []
    for words, sign in ((edits.new_words, 1), (edits.old_words, -1)):
        at, places = ranges(words.starts[rows], words.ends[rows])
        found.append((rows[at], words.codes[places], sign / edits.sizes[rows[at]]))
    owners, codes, signs = map(np.concatenate, zip(*found, strict=True))
    return owners, codes, signs
