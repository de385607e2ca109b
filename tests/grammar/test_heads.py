import pytest
from hypothesis import given
from treebanks import random_trees, tree

from rescore.core.tree import Tree
from rescore.grammar.heads import category, head_list


@pytest.mark.parametrize(
    ("text", "order"),
    [
        # The rules of figure 2 in Chang, Luo and Su.
        ("(S (NP a) (VP b))", (1, 0)),
        ("(VP (VBD saw) (NP boy) (PP in))", (0, 2, 1)),
        ("(NP (NP boy) (PP in))", (0, 1)),
        ("(NP (DT the) (NN boy))", (1, 0)),
        ("(PP (IN in) (NP park))", (0, 1)),
        ("(S (NP-SBJ a) (VP b) (. .))", (1, 0, 2)),
        ("(NP-SBJ-1 (DT a) (NN flag) (NN design) (POS 's))", (2, 1, 3, 0)),
        ("(VP (MD will) (VP go))", (1, 0)),
        ("(PP to (NP boston))", (0, 1)),
        ("(root (nsubj> (PRON i)) (VERB want) (<obj (NOUN it)) (<punct (PUNCT .)))", (1, 2, 0, 3)),
        ("(IN:GO take (SL:WHO me) to (SL:PLACE work) please)", (3, 1, 4, 2, 0)),
        ("(SL:PLACE the beach)", (1, 0)),
        ("(ROOT (<food> thai) (<area> north))", (1, 0)),
    ],
)
def test_head_lists(text, order):
    assert head_list(tree(text)) == order


def test_marks_come_before_the_table():
    assert head_list(Tree("NP", tree("(NP (DT a) (JJ b) (NN c))").children, (0,))) == (0, 2, 1)


@pytest.mark.parametrize(
    ("label", "bare"),
    [("NP-SBJ=2", "NP"), ("-LRB-", "-LRB-"), ("<nmod:tmod^obj", "nmod"), ("to-city", "to-city")],
)
def test_category(label, bare):
    assert category(label) == bare


@given(random_trees)
def test_every_child_is_listed_once(random_tree):
    for node in random_tree.nodes():
        assert sorted(head_list(node)) == list(range(len(node.children)))
