"""The tagger's compiled code against plain versions."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Indel

from rescore.core.sounds import letters, sound_key
from rescore.grammar.induced import frames, semi_crf
from rescore.grammar.induced.near_values import LEAST_LIKENESS, NearValues
from rescore.grammar.induced.semi_crf import FIRST, INSIDE, LAST, Layout, Sentences
from rescore.grammar.induced.sentence_features import TEMPLATES

SIZE = 4
LAYOUT = Layout(TEMPLATES, np.array([[True, False, True]]), np.array([2, 4, 3]))
MARKS = np.array([[0, 2, -1, 7 << 30], [1, 4, 2, 11 << 32]])
SENTENCE = Sentences(
    np.random.default_rng(0).integers(3, 1 << 40, (SIZE, 6)),
    np.array([0, SIZE]),
    MARKS,
    np.array([0, len(MARKS)]),
)
ONLY = np.zeros(1, np.int64)


def some_weights(seed):
    return np.random.default_rng(seed).normal(0, 0.15, 50_000).astype(np.float32)


def every_analysis(start=0):
    if start == SIZE:
        yield ()
        return
    yield from every_analysis(start + 1)
    for slot in (0, 2):
        for end in range(start + 1, min(start + LAYOUT.longest[slot], SIZE) + 1):
            yield from (((start, end, slot), *rest) for rest in every_analysis(end))


def weights_used(weights, spans):
    """The places of the weights that add up to an analysis's score."""
    slots = np.array([0, 2])
    rows = semi_crf._feature_rows(weights, LAYOUT, SENTENCE.attributes, 0)
    used, last, reached = [], 0, 0
    for start, end, slot in spans:
        own = [*rows[start, TEMPLATES[:, 0] == FIRST], *rows[end - 1, TEMPLATES[:, 0] == LAST]]
        own += rows[start:end, TEMPLATES[:, 0] == INSIDE].ravel().tolist()
        own.append(semi_crf._length_row(weights, LAYOUT, end - start - 1))
        marks = (m for m in MARKS if (m[0], m[1]) == (start, end) and m[2] in (-1, slot))
        own += [semi_crf._row(weights, LAYOUT, mark[3]) for mark in marks]
        move = semi_crf._move_row(weights, LAYOUT, slots, last + 3 * (0 < start == reached))
        used += [*own, *(row + 1 + slot for row in (*own, move))]
        last, reached = 1 + slot // 2, end
    return [*used, semi_crf._move_row(weights, LAYOUT, slots, last + 3 * (reached == SIZE))]


def plain_probabilities(weights):
    odds = {s: math.exp(weights[weights_used(weights, s)].sum()) for s in every_analysis()}
    return {spans: own / sum(odds.values()) for spans, own in odds.items()}


def compiled_probabilities(weights, floor):
    _, shares, sizes, flat = semi_crf.analyses(
        weights, LAYOUT, SENTENCE, ONLY, ONLY, np.array([floor])
    )
    spans = [tuple(row) for row in np.reshape(flat, (-1, 3)).tolist()]
    places = pairwise(np.cumsum([0, *sizes]))
    return {tuple(spans[a:b]): share for (a, b), share in zip(places, shares, strict=True)}


@pytest.mark.parametrize("seed", range(3))
def test_analyses_are_all_those_that_reach_the_floor(seed):
    weights = some_weights(seed)
    plain = plain_probabilities(weights)
    assert compiled_probabilities(weights, 1e-12) == pytest.approx(plain, rel=1e-4)
    found = compiled_probabilities(weights, 0.01)
    assert len(found.keys() ^ {spans for spans, share in plain.items() if share >= 0.01}) <= 1
    assert len(compiled_probabilities(weights, 2.0)) == 1


def test_a_step_follows_the_gradient_of_the_loss_with_its_margin():
    weights, right = some_weights(3), ((0, 2, 0), (2, 3, 2))
    gradient = np.zeros(len(weights))
    np.add.at(gradient, weights_used(weights, right), 1)
    handicapped = {
        spans: share
        * semi_crf.FALSE_SPAN_ODDS ** len({*spans} - {*right})
        * semi_crf.MISSED_SPAN_ODDS ** len({*right} - {*spans})
        for spans, share in plain_probabilities(weights).items()
    }
    for spans, odds in handicapped.items():
        np.add.at(gradient, weights_used(weights, spans), -odds / sum(handicapped.values()))
    # With squares this large, AdaGrad is plain descent.
    after, squares = weights.copy(), np.full_like(weights, 1e8)
    spans, starts = np.array(right), np.array([0, 2])
    semi_crf.train_pass(after, squares, LAYOUT, SENTENCE, ONLY, spans, starts, ONLY, 1e4)
    assert after - weights == pytest.approx(gradient, abs=0.02)


def test_a_frames_probability_is_the_softmax_of_its_parts_scores():
    weights, members = some_weights(4), np.array([[0, 0], [0, 1], [1, 1], [1, 2], [2, 3]])
    bag = frames.Bags(np.array([5 << 30, 9 << 33]), np.float32([1, 2]), np.array([0, 2]))
    rows = [frames._row(weights, 4, feature) for feature in bag.features]
    parts = weights[rows[0] :][:4] + 2 * weights[rows[1] :][:4]
    odds = np.exp([parts[0] + parts[1], parts[1] + parts[2], parts[3]])
    assert frames._probabilities(weights, members, bag)[0] == pytest.approx(odds / odds.sum())


@given(st.lists(st.text("abn", min_size=1, max_size=4), min_size=1, max_size=5))
def test_the_best_stretch_is_the_most_alike(words):
    value, sentence = "banana", ("ban", *words)
    stretches = [sentence[a:b] for b in range(len(sentence) + 1) for a in range(b)]
    best = max(
        sum(
            Indel.normalized_similarity("".join(map(key, stretch)), key(value)) / 2
            for key in (letters, sound_key)
        )
        for stretch in stretches
    )
    _, alike = NearValues([value]).find([sentence])
    if abs(best - LEAST_LIKENESS) > 0.03:
        assert alike.tolist() == pytest.approx([best] * (best > LEAST_LIKENESS))
