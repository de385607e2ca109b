"""The arrays of a forest against a plain walk of each tree."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from treebanks import random_trees

from rescore.grammar.heads import head_list
from rescore.scorers.trees.forest import FlatTrees, Forest
from rescore.scorers.trees.symbols import joined, symbol, symbols


def walk(node, rows, stack, words):
    """Shift and reduce, noting the links of each row."""
    row = {"parent": -1, "left_sibling": -1, "right_sibling": -1, "next_word": -1}
    row |= {"beneath": stack[-1] if stack else -1, "previous_word": words[-1] if words else -1}
    if isinstance(node, str):
        for earlier in rows[words[-1] :] if words else ():
            earlier["next_word"] = len(rows)
        words.append(len(rows))
        row |= dict.fromkeys(("first_word", "head_word"), len(rows))
    else:
        children = [walk(child, rows, stack, words) for child in node.children]
        for left, child, right in zip([-1, *children], children, [*children[1:], -1], strict=False):
            rows[child] |= {"parent": len(rows), "left_sibling": left, "right_sibling": right}
        row["first_word"] = rows[children[0]]["first_word"]
        row["head_word"] = rows[children[head_list(node)[0]]]["head_word"]
        del stack[-len(children) :]
    stack.append(len(rows))
    rows.append(row | {"last_word": words[-1]})
    return stack[-1]


@given(st.lists(random_trees, min_size=1, max_size=4))
def test_links(trees):
    rows = []
    for tree in trees:
        walk(tree, rows, [], [])
    forest = Forest(FlatTrees.concatenate([FlatTrees.of([tree]) for tree in trees]))
    for name in rows[0]:
        assert getattr(forest, name).tolist() == [row[name] for row in rows], name
    words = [symbol(word.lower()) for tree in trees for word in tree.words]
    assert forest.words[forest.is_word].tolist() == words


def rules(node):
    for child in node.children:
        if not isinstance(child, str):
            yield from rules(child)
    yield node.label, *(getattr(child, "label", None) for child in node.children)


@given(st.lists(random_trees, min_size=1, max_size=6))
def test_rules_have_one_symbol_each(trees):
    forest = Forest(FlatTrees.of(trees))
    found = forest.rules(forest.labels)[forest.nodes].tolist()
    wanted = [rule for tree in trees for rule in rules(tree)]
    assert len(set(found)) == len(set(wanted)) == len(set(zip(found, wanted, strict=True)))


def test_the_hashes_that_saved_models_hold_do_not_change():
    assert symbol("flight") == 6537076153054869291
    assert joined(symbols(["flight"]), np.array([3])).tolist() == [14026224749189862440]
