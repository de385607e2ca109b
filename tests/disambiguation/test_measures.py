import numpy as np
import pytest
from treebanks import HIGH, LOW, tree

from rescore.core.table import ScoreTable
from rescore.core.tree import Parse
from rescore.disambiguation.constituents import overlap
from rescore.disambiguation.evaluation import attachment, bracket_f1, sign_test_row
from rescore.disambiguation.reranker import parse_group
from rescore.experiment.papers.ties import credit, top_n_credit


def parse(text):
    return Parse(tree(text), 0.0, 0)


def test_training_score():
    groups = [parse_group([parse(HIGH), parse(LOW)]), parse_group([parse("(S (B x) y)")])]
    found = overlap(groups, [tree(LOW), tree("(S (A x) (A y))")])
    assert np.array(found).T.tolist() == [[12, 0, 1], [13, 0, 0], [1, 1, 2]]
    assert found.training_scores((1, 10, 0)).tolist() == [12, 13, -9]
    assert found.training_scores((2, 3, 5)).tolist() == [19, 26, -11]


def test_a_doubled_node_is_a_wrong_constituent():
    parses = [parse("(NP (NP (NN rice)))"), parse("(NP (NN rice))")]
    found = overlap([parse_group(parses)] * 2, [parses[1].tree, parses[0].tree])
    assert np.array(found).T.tolist() == [[2, 1, 0], [2, 0, 0], [3, 0, 0], [2, 0, 1]]


def test_bracket_f1_leaves_out_tags_and_counts_a_failed_parse():
    assert bracket_f1([parse(HIGH)], [tree(LOW)]) == pytest.approx(200 * 6 / (6 + 7))
    assert bracket_f1([parse(HIGH), None], [tree(HIGH)] * 2) == pytest.approx(200 * 6 / (6 + 12))


def test_bracket_f1_keeps_the_one_word_slots_of_meaning_trees():
    assert bracket_f1([parse("(GO to (FROM rome))")], [tree("(GO to (TO rome))")]) == 50


def test_attachment():
    right = "(root (VERB show) (<obj (NOUN fares) (<nmod (case> (ADP to)) (PROPN rome))))"
    found = "(root (VERB show) (<iobj (NOUN fares)) (<nmod (case> (ADP to)) (PROPN rome)))"
    assert attachment([parse(found)], [tree(right)]) == (75, 50)
    assert attachment([parse(right), None], [tree(right)] * 2) == (50, 50)


TABLE = ScoreTable.from_columns("abcd", [3, 4, 2, 2], {})
TOTALS = np.array([0.3, 0.1 + 0.2, 0.3, 9, 5, 5, 1, 2, 1, 0, 0])
RIGHT = np.array([0, 1, 0, 0, 0, 1, 0, 1, 0, 0, 0], bool)


def test_a_tie_counts_its_share():
    assert credit(TABLE, TOTALS, RIGHT) == pytest.approx([1 / 3, 0, 1, 0])
    assert credit(TABLE, TOTALS, np.arange(11) < 2)[0] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("n", "wanted"), [(1, [1 / 3, 0, 1, 0]), (2, [2 / 3, 1 / 2, 1, 0]), (3, [1, 1, 1, 0])]
)
def test_top_n(n, wanted):
    assert top_n_credit(TABLE, TOTALS, RIGHT, n) == pytest.approx(wanted)


@pytest.mark.parametrize(("plus", "minus", "deviations"), [(154, 322, 7.7), (20, 36, 2.1)])
def test_the_papers_sign_tests(plus, minus, deviations):
    first = np.repeat([True, False, True, False], [plus, minus, 5, 7])
    second = np.repeat([False, True, True, False], [plus, minus, 5, 7])
    row = sign_test_row("a", "b", first, second)
    assert row[2:5] == [plus, minus, pytest.approx(deviations, abs=0.05)]
