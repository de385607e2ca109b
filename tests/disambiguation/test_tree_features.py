import gc
import weakref
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from treebanks import HIGH, LOW, contest, group, tree

from rescore.core.meaning import Classes
from rescore.scorers.base import Corpus
from rescore.scorers.tree_features import TreeFeatureScorer, TreeFeatureSettings
from rescore.scorers.trees import online
from rescore.scorers.trees.forest import FlatTrees, Forest
from rescore.scorers.trees.parts import TEMPLATES, find_parts


def features_of_trees(parts):
    of_parts = [parts.features[a:b].tolist() for a, b in pairwise(parts.feature_offsets)]
    return [
        Counter(feature for part in parts.uses[a:b] for feature in of_parts[part])
        for a, b in pairwise(parts.use_offsets)
    ]


@pytest.mark.parametrize(
    ("kind", "template", "first", "second", "shared"),
    [
        ("spans", "label text", "(R (A x y) z)", "(Q w (A X y))", 1),
        ("spans", "label text", "(R (A x y z))", "(Q (A x z y))", 0),
        ("spans", "label before.word", "(R to (A x))", "(Q go to (A y z))", 1),
        ("spans", "label before.before.word", "(R to (A x))", "(Q go to (A y z))", 0),
        ("nodes", "label earlier.label", "(R (A x) y (B z))", "(Q (A x) (B (C z)))", 2),
        ("nodes", "outline", "(R (A x) y (B z))", "(R (B x) (A y))", 3),
        ("arcs", "content.word parent.head.word", HIGH, LOW, 4),
        ("pairs", "label other.word place", "(R a (A b) c)", "(Q (A a b) c)", 2),
    ],
)
def test_what_two_trees_share(kind, template, first, second, shared):
    forest = Forest(FlatTrees.of([tree(first), tree(second)]))
    one, other = features_of_trees(find_parts(forest, Classes(), {kind: [template]}, 30))
    assert (one & other).total() == shared


def test_the_kernel_equals_plain_adagrad():
    contests = [
        contest({HIGH: 0, LOW: -4, "(S I get)": -9}),
        contest({LOW: 2, HIGH: 2, "(S I)": 0}),
    ]
    (batch,) = online.training_batches(contests, lambda f: find_parts(f, Classes(), TEMPLATES, 12))
    matrix = np.zeros((6, 1 << 12))
    for row, counts in enumerate(features_of_trees(batch.parts)):
        matrix[row, list(counts)] = list(counts.values())
    order = np.array([1, 0])
    weights, squares = np.zeros((2, 1 << 12))
    for number in order:
        rows = slice(*batch.offsets[number : number + 2])
        features, margins = matrix[batch.trees[rows]], batch.margins[rows]
        odds = np.exp(features @ weights + margins)
        slope = (odds / odds.sum() - odds * (margins == 0) / odds[margins == 0].sum()) @ features
        squares += slope**2
        weights -= online.RATE * slope / np.sqrt(online.DAMPING + squares)
    state = np.zeros((1 << 12, 4), np.float32)
    online.learn(state, *batch.parts, *batch[1:], order, order, 0.0)
    assert np.abs(weights).max() > 0.05
    assert state[:, online.WEIGHT] == pytest.approx(weights, abs=1e-3)


def test_what_is_learned_carries_over_to_new_words():
    def rivals(preposition, city):
        labels = ("TO", "FROM") if preposition == "to" else ("FROM", "TO")
        return [f"(GO fly {preposition} ({label} {city}))" for label in labels]

    contests = [
        contest(dict(zip(rivals(preposition, city), (0, -1), strict=True)))
        for preposition in ("to", "from")
        for city in ("rome", "oslo", "lima")
    ]
    scorer = TreeFeatureScorer.fit(Corpus(contests=contests), TreeFeatureSettings())
    found = scorer.score([group(*rivals("to", "bern"), *rivals("from", "bern"))])["tree_features"]
    assert found[0] > found[1]
    assert found[2] > found[3]


def test_a_forest_is_freed_without_the_cycle_collector():
    """The commands collect cycles rarely, and batches that waited for it took gigabytes."""
    forest = Forest(FlatTrees.of([tree(HIGH), tree("(R a (A b))")]))
    alive = weakref.ref(forest)
    gc.disable()
    try:
        find_parts(forest, Classes(), TEMPLATES, 12)
        del forest
        assert alive() is None
    finally:
        gc.enable()
