"""Sparse weights are fitted from parts of the data, and the corrective scorer sums in parts."""

import numpy as np
import pytest

from rescore.core.meaning import Classes
from rescore.core.tree import Parse, Tree
from rescore.scorers.base import Candidate, Group
from rescore.scorers.corrective import CorrectiveScorer, _features
from rescore.tuning.sparse import SparseWeights, fit_sparse


def test_the_size_of_the_parts_changes_no_weight(monkeypatch):
    random = np.random.default_rng(0)
    groups = [
        ([random.integers(5 + at, size=4).astype(str).tolist() for _ in range(3)], [0, 1, 0.5])
        for at in range(40)
    ]
    base = [random.normal(size=120)]
    whole = fit_sparse(groups, base=base)
    monkeypatch.setattr("rescore.tuning.sparse.GROUPS_AT_A_TIME", 3)
    assert len(whole.weights) > 10
    assert fit_sparse(groups, base=base) == whole


def test_a_feature_must_tell_rows_apart_in_two_groups_even_of_different_parts(monkeypatch):
    monkeypatch.setattr("rescore.tuning.sparse.GROUPS_AT_A_TIME", 1)
    groups = [([["shared", name], ["shared"]], [1, 0]) for name in ("twice", "once", "twice")]
    assert list(fit_sparse(groups).weights) == ["twice"]


def test_rows_that_never_differ_give_no_weights():
    assert fit_sparse([([["a"], ["a"]], [1, 0])] * 3).weights == {}


def test_the_corrective_score_is_the_sum_over_the_features_that_it_is_trained_on():
    words, classes = ("thai", "food", "food"), Classes.of_values({"food": ["thai"]})
    parse = Parse(Tree("ROOT", (Tree("food", words[:1]), *words[1:])), -1.0, 3)
    candidates = [Candidate(words, parse), Candidate(words), Candidate(()), Candidate(("hi",))]
    groups = [Group("", candidates, context) for context in ((), ("ask=a", "b"), ("ask=c",))]
    rows = [row for group in _features(groups, classes) for row in group]
    names = sorted({name for row in rows for name in row})
    weights = SparseWeights({name: 1.5**-number for number, name in enumerate(names)})
    found = CorrectiveScorer(classes, weights).score(groups)["corrective"]
    assert found == pytest.approx([weights(row) for row in rows], rel=1e-12)
