"""Cuts each training sentence into stretches, one or more for each concept of its meaning.

The first cut follows IBM model 1. Each later one is the best parse, among those that hold every
labelled concept and no other, under the bigrams counted from the cut before.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.table import Floats, Ints

MODEL_ONE_ROUNDS = 10
VITERBI_ROUNDS = 4
FIRST_SWITCH_COST = 2.0
_EDGE, _ROOT = None, None
ENTER, CONTINUE, LEAVE = range(3)


@dataclass(frozen=True)
class Sentence:
    """Concept 0 is the filler, which is optional; concepts 1 to `plain` must each appear.

    The others take a value: `owners` names, for each token that is a value, the concept that it
    belongs to (else -1), and each stretch of such a concept holds exactly one.
    """

    tokens: Sequence[str]
    concepts: Sequence[str]
    plain: int
    owners: Sequence[int]
    weight: float


class Stretch(NamedTuple):
    concept: int
    start: int
    end: int


class _Events(NamedTuple):
    """Numbers of (parent, previous, next) triples: by kind, concept and token; and at the root."""

    words: Ints
    root: Ints


def align(sentences: Sequence[Sentence]) -> list[list[Stretch]]:
    """A sentence with more concepts than it has room for gets no stretches."""
    if not sentences:
        return []
    index: dict[tuple[Hashable, Hashable, Hashable], int] = {}
    events = [_events(sentence, index) for sentence in sentences]
    bigrams = _Bigrams(list(index))
    logp = _model_one(sentences, events, bigrams)
    for _ in range(VITERBI_ROUNDS + 1):
        cuts = [_best_cut(s, e, logp) for s, e in zip(sentences, events, strict=True)]
        used = [_used(cut, e) for cut, e in zip(cuts, events, strict=True)]
        weights = np.repeat([s.weight for s in sentences], [len(numbers) for numbers in used])
        numbers = np.array([number for numbers in used for number in numbers], dtype=np.int64)
        logp = bigrams.estimate(np.bincount(numbers, weights, len(index)).astype(float))
    return cuts


def _events(sentence: Sentence, index: dict[tuple[Hashable, Hashable, Hashable], int]) -> _Events:
    def number(*triple: Hashable) -> int:
        return index.setdefault(triple, len(index))  # type: ignore[arg-type]

    tokens, ends = sentence.tokens, [*sentence.concepts, _EDGE]
    pairs = list(zip([_EDGE, *tokens], tokens, strict=False))
    words = [
        [[number(concept, _EDGE, token) for token in tokens] for concept in sentence.concepts],
        [[number(concept, *pair) for pair in pairs] for concept in sentence.concepts],
        [[number(concept, token, _EDGE) for token in tokens] for concept in sentence.concepts],
    ]
    root = [[number(_ROOT, previous, concept) for concept in ends] for previous in ends]
    return _Events(np.array(words, dtype=np.int64), np.array(root, dtype=np.int64))


class _Bigrams:
    """Witten-Bell estimates for a fixed list of triples."""

    def __init__(self, triples: Sequence[tuple[Hashable, Hashable, Hashable]]) -> None:
        self.parent = _numbered([parent for parent, _, _ in triples])
        self.history = _numbered([triple[:2] for triple in triples])
        self.unigram = _numbered([triple[::2] for triple in triples])
        self.symbol = _numbered([triple[2] for triple in triples])

    def estimate(self, counts: Floats) -> Floats:
        unigrams = np.bincount(self.unigram, counts)[self.unigram].astype(float)
        anywhere = np.bincount(self.symbol, counts)[self.symbol] + 1
        share = 1 / np.bincount(self.unigram)[self.unigram]
        lower = _interpolate(unigrams, share, self.parent, anywhere / (counts.sum() + 1))
        return np.log(_interpolate(counts, np.ones(len(counts)), self.history, lower))


def _interpolate(counts: Floats, share: Floats, condition: Ints, lower: Floats) -> Floats:
    """`share` keeps an event that is listed several times from being counted more than once."""
    total = np.bincount(condition, counts * share)[condition]
    kinds = np.maximum(np.bincount(condition, (counts > 0) * share)[condition], 1)
    return (counts + kinds * lower) / (total + kinds)


def _numbered(keys: Sequence[Hashable]) -> Ints:
    index: dict[Hashable, int] = {}
    return np.array([index.setdefault(key, len(index)) for key in keys], dtype=np.int64)


def _model_one(sentences: Sequence[Sentence], events: Sequence[_Events], of: _Bigrams) -> Floats:
    """Weights for the triples from P(token | concept), with a small cost for each new stretch."""
    cells = np.concatenate([e.words[ENTER].T.ravel() for e in events])
    choices = [len(s.concepts) for s in sentences for _ in s.tokens]
    token = np.repeat(np.arange(len(choices)), choices)
    pair, concept = of.unigram[cells], of.parent[cells]
    probability = np.ones(len(cells))
    for _ in range(MODEL_ONE_ROUNDS):
        expected = probability / np.bincount(token, probability)[token]
        probability = np.bincount(pair, expected)[pair] / np.bincount(concept, expected)[concept]
    by_pair = np.zeros(of.unigram.max() + 1)
    by_pair[pair] = np.log(probability + 1e-9)
    logp = by_pair[of.unigram]
    logp[np.concatenate([e.root.ravel() for e in events])] = -FIRST_SWITCH_COST
    return logp


def _used(cut: Sequence[Stretch], events: _Events) -> list[int]:
    numbers, previous = [], -1
    for concept, start, end in cut:
        words = events.words[:, concept]
        numbers += [events.root[previous, concept], words[ENTER, start], words[LEAVE, end - 1]]
        numbers += words[CONTINUE, start + 1 : end].tolist()
        previous = concept
    return [*numbers, events.root[previous, -1]] if cut else []


def _best_cut(sentence: Sentence, events: _Events, logp: Floats) -> list[Stretch]:
    return best_cut(logp[events.words], logp[events.root], sentence.plain, sentence.owners)


def best_cut(words: Floats, root: Floats, plain: int, owners: Sequence[int]) -> list[Stretch]:
    """`words[kind, concept, token]` and `root[previous, next]`, whose last index is the edge."""
    shape = (len(owners) + 1, 1 << plain, len(root))
    best, back = np.full(shape, -np.inf), np.zeros((*shape, 3), np.int64)
    best[0, 0, -1] = 0
    _fill(words, root, plain, np.array(owners, dtype=np.int64), best, back)
    finals = best[-1, -1] + root[:, -1]
    end, seen, concept = len(owners), (1 << plain) - 1, int(finals.argmax())
    cut: list[Stretch] = []
    while end and finals.max() > -np.inf:
        start, seen, previous = back[end, seen, concept].tolist()
        cut.insert(0, Stretch(concept, start, end))
        end, concept = start, previous
    return cut


@kernel
def _fill(words: Floats, root: Floats, plain: int, owners: Ints, best: Floats, back: Ints) -> None:
    """`best[end, seen, concept]`: the concept ends a stretch here, with these plain ones seen."""
    for start in range(len(owners)):
        for seen in range(best.shape[1]):
            for concept in range(len(root) - 1):
                score, previous = -np.inf, 0
                for other in range(len(root)):
                    if best[start, seen, other] + root[other, concept] > score:
                        score, previous = best[start, seen, other] + root[other, concept], other
                now_seen = seen | 1 << (concept - 1) if 0 < concept <= plain else seen
                lacks_value = concept > plain
                for last in range(start, len(owners)):
                    if owners[last] >= 0:
                        if owners[last] != concept or not lacks_value:
                            break
                        lacks_value = False
                    score += words[ENTER if last == start else CONTINUE, concept, last]
                    total = score + words[LEAVE, concept, last]
                    if not lacks_value and total > best[last + 1, now_seen, concept]:
                        best[last + 1, now_seen, concept] = total
                        back[last + 1, now_seen, concept, 0] = start
                        back[last + 1, now_seen, concept, 1] = seen
                        back[last + 1, now_seen, concept, 2] = previous
