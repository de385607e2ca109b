"""Rule cost, constructs, and what every scorer of trees must do."""

from math import log
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from treebanks import HIGH, LOW, candidate, contest, corpus, group, random_trees

from rescore.core.tree import Tree
from rescore.formats.model_folder import ModelFolder, write_model
from rescore.scorers.base import Candidate, Corpus, Group
from rescore.scorers.collocation import CollocationSettings, Function
from rescore.scorers.constructs import ConstructSettings
from rescore.scorers.scorer_set import ScorerSet
from rescore.scorers.trees import batches

SCORERS = dict.fromkeys(("constructs", "gpsm", "rule_cost", "tree_features"))
SCORERS["collocation"] = CollocationSettings(get_args(Function))


def test_rule_cost_divides_by_all_rules():
    panel = ScorerSet.fit(corpus("(S (A x) (B y))", "(S (A z))"), {"rule_cost": None})
    found = panel.score([group("(S (A q) (B q))", "(S (B q))")])["rule_cost"]
    assert found == pytest.approx([log(1 / 5 * 2 / 5 * 1 / 5), log(0.5 / 5 * 1 / 5)])


@pytest.mark.parametrize(
    ("name", "texts", "counts"),
    [
        ("phrases", [HIGH, LOW], [6, 7]),
        ("low_attachments", [HIGH, LOW], [2, 3]),
        ("high_attachments", [HIGH, LOW], [1, 0]),
        ("premodifiers", [HIGH, "(IN:GO take me (SL:TO home))"], [2, 0]),
        ("unary_phrases", [HIGH, "(A (B (C x)))", "(A x)"], [2, 2, 0]),
        ("repeated_labels", ["(GO (TO a) x x (TO b) (TO (TO c)))", HIGH], [2, 0]),
        (
            "broken_dependencies",
            [
                "(root (det> (DET a)) (NOUN fare) (<nmod (NOUN home)))",
                "(root (NOUN day) (<obl (case> (ADP after))))",
                "(root (NOUN fare) (det> (DET a) (DET the)))",
                HIGH,
            ],
            [0, 1, 2, 0],
        ),
        (
            "balanced_conjunctions",
            [
                "(NP (NP (NN tea)) (CC and) (NP (DT a) (NN bun)))",
                "(NP (NP (NN tea)) (CC and) (VP (VB go)))",
                "(root (NOUN tea) (<conj (cc> (CCONJ and)) (NOUN buns)))",
                "(root (VERB go) (<conj (cc> (CCONJ and)) (NOUN buns)))",
                "(S (CC and) (VB go))",
            ],
            [1, 0, 1, 0, 0],
        ),
    ],
)
def test_constructs(name, texts, counts):
    panel = ScorerSet.fit(Corpus(), {"constructs": ConstructSettings((name,))})
    assert panel.score([group(*texts)])[name].tolist() == counts


def test_an_unknown_construct_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'low_attachments'"):
        ConstructSettings(("low_attachment",))


def test_an_empty_corpus_fits_only_what_needs_no_training():
    assert list(ScorerSet.fit(Corpus(), SCORERS).scorers) == ["constructs"]


@pytest.fixture(scope="module")
def panel():
    contests = [contest({HIGH: 0, LOW: -1}), contest({"(slot a b)": 0, "(slot (NN a) b)": -2})]
    return ScorerSet.fit(Corpus(corpus(HIGH, "(slot a b)").examples, contests), SCORERS)


def test_odd_hypotheses_get_finite_scores(panel):
    gap = Tree("S", (Tree("NP", ()), "go"))
    odd = [Candidate(()), Candidate(("unparsed",)), candidate(gap), candidate(Tree("S", ()))]
    for groups in ([], [Group("u", odd)], *([Group("u", [one])] for one in odd)):
        columns = panel.score(groups)  # the panel checks sizes and finiteness
        assert len(columns) == 18


@given(st.lists(st.lists(random_trees, min_size=1, max_size=3), min_size=1, max_size=3))
def test_scores_do_not_depend_on_batching(panel, monkeypatch, lists):
    groups = [group(*trees) for trees in lists]
    monkeypatch.setattr(batches, "WORDS_PER_BATCH", 10)
    together = panel.score(groups)
    alone = [panel.score([group(tree)]) for trees in lists for tree in trees]
    for name, values in together.items():
        assert values.tolist() == [columns[name][0] for columns in alone], name


def test_saved_scorers_score_alike(panel, tmp_path):
    write_model(tmp_path / "model", {"panel": panel.to_state()})
    loaded = ScorerSet.from_state(ModelFolder.open(tmp_path / "model")["panel"])
    groups = [group(HIGH, LOW, "(slot b a)")]
    np.testing.assert_equal(loaded.score(groups), panel.score(groups))
