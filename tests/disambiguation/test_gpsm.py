from math import exp, log

import nltk
import numpy as np
import pytest
from treebanks import HIGH, LOW, corpus, group, tree

from rescore.core.meaning import Classes
from rescore.scorers.gpsm import GpsmScorer, GpsmSettings
from rescore.scorers.trees.derivation import Backoff, Derivations, Events, find_lexical_categories
from rescore.scorers.trees.forest import FlatTrees, Forest
from rescore.scorers.trees.symbols import symbol, symbols

FIGURE_1 = "(A (B (D (c1 w1)) (E (c2 w2))) (C (F (c3 w3)) (G (c4 w4))))"
SHARP = 1e-9  # so little smoothing leaves relative frequencies


def derivations(text, left=2, right=1, classes=None):
    forest = Forest(FlatTrees.of([tree(text)]))
    return Derivations(forest, classes or Classes(), find_lexical_categories(forest), left, right)


def named(fields, names):
    lookup = {symbol(name): name for name in names} | {0: "-"}
    return [" ".join(lookup[s] for s in row) for row in np.column_stack(fields).tolist()]


def test_contexts_are_those_of_the_phrase_levels_in_figure_1():
    names = [node.label for node in tree(FIGURE_1).nodes()]
    # The left-hand side, then the nearest on the left, on the right, and the second on the left.
    reductions = ["D - c2 -", "E D c3 -", "B - c3 -", "F B c4 -", "G F - B", "C B - -", "A - - -"]
    assert named(derivations(FIGURE_1).rules().context, names) == reductions
    shifts = ["c1 - c2 -", "c2 D c3 -", "c3 B c4 -", "c4 F - B"]
    assert named(derivations(FIGURE_1).shifts().context, names) == shifts


def test_semantic_tuples_of_figure_2():
    tags = {"sta": "saw", "anim": "boy", "loc": "park", "def": "the", "in": "in"}
    classes = Classes({tag: {word: ((word,),)} for tag, word in tags.items()})
    boy, park = "(NP (DT the) (NN boy))", "(PP (IN in) (NP (DT the) (NN park)))"

    def tuples(text):
        found = derivations(text, classes=classes)
        return named([found.head_features(n).outcomes for n in (0, 1)], [f"<{t}>" for t in tags])

    below = ["<anim> <def>", "<loc> <def>", "<in> <loc>"]
    assert tuples(f"(VP (VBD saw) (NP {boy} {park}))") == [*below, "<anim> <in>", "<sta> <anim>"]
    assert tuples(f"(VP (VBD saw) {boy} {park})") == [*below, "<sta> <in>"]


def events(*texts):
    outcomes, *context = map(symbols, zip(*(text.split() for text in texts), strict=True))
    return Events(np.arange(len(texts)), outcomes, context)


def test_witten_bell_by_hand_and_summing_to_one():
    model = Backoff.fit(events("x a p", "x a p", "y a q", "y b p"), smoothing=1)
    given_a = (2 + 2 * (1 / 3)) / (3 + 2)
    found = np.exp(model.log_probabilities(events("x a p", "x a new", "x new p")))
    assert found == pytest.approx([(2 + given_a) / 3, given_a, 1 / 3])
    assert np.exp(
        model.log_probabilities(events("x a p", "y a p", "z a p"))
    ).sum() == pytest.approx(1)


def score(training, text, column, **settings):
    scorer = GpsmScorer.fit(corpus(*training), GpsmSettings(**{"smoothing": SHARP} | settings))
    return scorer.score([group(text)])[f"gpsm_{column}"][0]


def test_l0r0_is_nltks_pcfg():
    training = [HIGH, LOW, HIGH]
    productions = [p for text in training for p in nltk.Tree.fromstring(text).productions()]
    grammar = nltk.induce_pcfg(nltk.Nonterminal("S"), productions)
    chances = {(p.lhs(), p.rhs()): p.prob() for p in grammar.productions()}
    used = [p for p in nltk.Tree.fromstring(LOW).productions() if p.is_nonlexical()]
    wanted = sum(log(chances[p.lhs(), p.rhs()]) for p in used)
    assert score(training, LOW, "syntactic", left=0, right=0) == pytest.approx(wanted)


SHORT, LONG = "(S (a w) (X (n w)))", "(S (b w) (X (n w) (n w)))"


@pytest.mark.parametrize(
    ("settings", "probability"),
    [
        ({"left": 0, "right": 0}, 1 / 3 * 1 / 3),
        ({"left": 1, "right": 0}, 1 / 3),  # after a, X is always short
        ({"left": 0, "right": 0, "step": "shift"}, 1 / 5),  # one n of five ends both X -> n and S
        ({"left": 0, "right": 1, "step": "shift"}, 1 / 3),  # and three of them end a sentence
    ],
)
def test_context_sharpens_the_syntactic_score(settings, probability):
    found = score([SHORT, LONG, LONG], SHORT, "syntactic", **settings)
    assert exp(found) == pytest.approx(probability)


def test_an_unseen_rule_falls_back_on_its_sibling_bigrams():
    # The outcomes a, b and the end leave 1/4 to the uniform; each has 1 of 3 counts under S.
    unigram = (1 + 3 / 4) / (3 + 3)
    bigrams = (unigram / 2) ** 3
    found = score(["(S (a w) (b w))"], "(S (b w) (a w))", "syntactic", left=0, right=0, smoothing=1)
    assert exp(found) == pytest.approx(bigrams / 2)


def test_lexical_score():
    training = ["(S (N book))", "(S (V book))", "(S (V book))", "(S (D a) (N book))"]
    assert exp(score(training, "(S (V book))", "lexical")) == pytest.approx(2 / 3)
    assert exp(score(training, "(S (D a) (N book))", "lexical")) == pytest.approx(1)


@pytest.mark.parametrize(("heads", "probability"), [(0, 1), (1, 3 / 4), (2, 3 / 4 * 2 / 3)])
def test_semantic_score(heads, probability):
    pairs = ["eat rice", "eat rice", "eat fish", "buy rice"]
    training = ["(VP (VB {}) (NN {}))".format(*pair.split()) for pair in pairs]
    assert exp(score(training, training[0], "semantic", heads=heads)) == pytest.approx(probability)
