"""Small trees and treebanks for the tests of disambiguation."""

import random
import re

from hypothesis import strategies as st

from rescore.core.tree import Parse, Tree
from rescore.scorers.base import Candidate, Contest, Corpus, Example, Group


def tree(text):
    stack = [[]]
    for token in re.findall(r"[()]|[^\s()]+", text):
        if token == "(":
            stack.append([])
        elif token == ")":
            label, *children = stack.pop()
            stack[-1].append(Tree(label, tuple(children)))
        else:
            stack[-1].append(token)
    return stack[0][0]


def candidate(analysis):
    parsed = tree(analysis) if isinstance(analysis, str) else analysis
    return Candidate(parsed.words, Parse(parsed, 0.0, len(parsed.words)))


def group(*analyses):
    return Group("u", [candidate(analysis) for analysis in analyses])


def contest(scores):
    return Contest(group(*scores), list(scores.values()))


def corpus(*texts):
    return Corpus([Example(tree(text).words, tree(text)) for text in texts])


HIGH = "(S (NP (PRP I)) (VP (VB get) (NP (NN dinner)) (PP (IN on) (NP (DT this) (NN flight)))))"
LOW = "(S (NP (PRP I)) (VP (VB get) (NP (NP (NN dinner)) (PP (IN on) (NP (DT this) (NN flight))))))"

_LABELS = st.sampled_from(["NP", "PP", "VP", "IN", "NN", "<nmod", "case>", "slot"])


def _nodes(children):
    return st.builds(Tree, _LABELS, st.lists(children, min_size=1, max_size=4).map(tuple))


random_trees = _nodes(st.recursive(st.sampled_from(["a", "b", "C"]), _nodes, max_leaves=6))


def attachment_treebank(size, seed=0):
    """The object of "with" alone decides the attachment, and a category bigram cannot see it."""
    choose = random.Random(seed).choice
    trees = []
    for _ in range(size):
        verb, noun = choose(["eat", "cut", "serve"]), choose(["pizza", "rice", "cake", "fish"])
        thing = choose(["forks", "knives", "spoons", "cheese", "beans", "cream"])
        phrase = f"(PP (IN with) (NP (NN {thing})))"
        rest = f"(NP (NN {noun})) {phrase}"
        rest = rest if thing in ("forks", "knives", "spoons") else f"(NP {rest})"
        trees.append(tree(f"(S (NP (PRP we)) (VP (VB {verb}) {rest}))"))
    return trees
