"""A back-off model as a trie in flat arrays, and its compiled scorer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.lm.ngrams import Logs
from rescore.lm.vocabulary import START, Encoded, Ids, Vocabulary

NO_NODE = -1
REMEMBERED_STEPS = 1 << 11
_ARRAYS = ("last_words", "logprobs", "backoffs", "children")


@dataclass(frozen=True, eq=False)
class BackoffModel:
    """ln P(w | h) is the log probability of the n-gram `h w` where there is one, and otherwise
    the back-off weight of `h` plus ln P(w | h without its oldest word).

    A node is an n-gram. Nodes are sorted by order, then by the node of their history, then by
    their last word, so a word's number is also its unigram's node. The nodes that extend node `n`
    are `children[n]:children[n + 1]`. The highest order has no `children` and no `backoffs`.
    """

    vocabulary: Vocabulary
    last_words: Ids
    logprobs: Logs
    backoffs: Logs
    children: Ids

    @classmethod
    def from_levels(
        cls,
        vocabulary: Vocabulary,
        keys: Sequence[Ints],
        logprobs: Sequence[Logs | Floats],
        backoffs: Sequence[Logs | Floats],
    ) -> BackoffModel:
        """Joins the orders. An n-gram's key is the place of its history in the order below,
        times the size of the vocabulary, plus its last word; the keys of an order ascend."""
        size = len(vocabulary)
        starts = np.cumsum([0, *map(len, keys)])
        children = [
            starts[order] + np.searchsorted(keys[order], np.arange(len(keys[order - 1])) * size)
            for order in range(1, len(keys))
        ]
        return cls(
            vocabulary,
            np.concatenate([(level % size).astype(np.int32) for level in keys]),
            np.concatenate(logprobs, dtype=np.float32),
            np.concatenate([np.empty(0), *backoffs[: len(keys) - 1]], dtype=np.float32),
            np.concatenate([*children, starts[-1:]], dtype=np.int32),
        )

    def score(self, sentences: Sequence[Words]) -> Floats:
        """The log probability of each sentence, its end included."""
        encoded = self.vocabulary.encode(sentences)
        return sentence_totals(self.word_logprobs(encoded), encoded)

    def word_logprobs(self, encoded: Encoded, opening: int = START) -> Floats:
        """The log probability of each word given those before it and the `opening` node."""
        arrays = self.last_words, self.logprobs, self.backoffs, self.children, self._suffixes
        return _word_logprobs(*arrays, *encoded, opening if len(self.backoffs) else NO_NODE)

    @cached_property
    def _suffixes(self) -> Ids:
        return _link_suffixes(self.last_words, self.children)

    def to_state(self) -> State:
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return {"vocabulary": self.vocabulary.spellings, **arrays}

    @classmethod
    def from_state(cls, state: State) -> BackoffModel:
        return cls(Vocabulary(state["vocabulary"]), *(state[name] for name in _ARRAYS))


def sentence_totals(word_values: Floats, encoded: Encoded) -> Floats:
    return np.add.reduceat(word_values, encoded.offsets[:-1])


@kernel
def _child(last_words: Ids, children: Ids, node: int, word: int) -> int:
    low, end = children[node], children[node + 1]
    count = end - low
    if count == 0:
        return NO_NODE
    while count > 1:
        half = count >> 1
        low += half if last_words[low + half] <= word else 0
        count -= half
    return low if last_words[low] == word else NO_NODE


@kernel
def _link_suffixes(last_words: Ids, children: Ids) -> Ids:
    """For each node, the node of its longest proper suffix."""
    suffixes = np.full(len(last_words), NO_NODE, np.int32)
    for parent in range(len(children) - 1):
        for node in range(children[parent], children[parent + 1]):
            history, found = suffixes[parent], NO_NODE
            while history != NO_NODE and found == NO_NODE:
                found = _child(last_words, children, history, last_words[node])
                history = suffixes[history]
            suffixes[node] = last_words[node] if found == NO_NODE else found
    return suffixes


@kernel
def _word_logprobs(
    last_words: Ids,
    logprobs: Logs,
    backoffs: Logs,
    children: Ids,
    suffixes: Ids,
    ids: Ids,
    offsets: Ints,
    opening: int,
) -> Floats:
    values = np.empty(len(ids))
    nodes = np.empty(len(ids), np.int32)
    # The hypotheses of a list repeat one another's steps, so each recent step's place is kept.
    steps = np.full(REMEMBERED_STEPS, -1, np.int64)
    places = np.empty(REMEMBERED_STEPS, np.int64)
    for sentence in range(len(offsets) - 1):
        history = opening
        for at in range(offsets[sentence], offsets[sentence + 1]):
            step = ((history + 1) << 32) + ids[at]
            slot = (history * 31 + ids[at]) & (REMEMBERED_STEPS - 1)
            if steps[slot] == step:
                values[at], history = values[places[slot]], nodes[places[slot]]
                continue
            value, node = 0.0, ids[at]
            while history != NO_NODE:
                found = _child(last_words, children, history, ids[at])
                if found != NO_NODE:
                    node = found
                    break
                value += backoffs[history]
                history = suffixes[history]
            # Nothing extends the highest order.
            history = node if node < len(backoffs) else suffixes[node]
            values[at], nodes[at] = value + logprobs[node], history
            steps[slot], places[slot] = step, at
    return values
