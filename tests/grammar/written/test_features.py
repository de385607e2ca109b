import random

import nltk
import pytest
from written_rules import all_strings, meaning, parse, parser_of

from rescore.core.errors import RescoreError

AGREEMENT = """
S -> NP[AGR=?a] VP[AGR=?a]
NP[AGR=?a] -> Det[AGR=?a] N[AGR=?a]
NP[AGR=[NUM=sg, PER=1]] -> 'i'
VP[AGR=?a] -> V[AGR=?a, -OBJ] | V[AGR=?a, +OBJ] NP
Det[AGR=[NUM=sg]] -> 'a'
Det -> 'the'
N[AGR=[NUM=sg, PER=3]] -> 'bus'
N[AGR=[NUM=pl, PER=3]] -> 'cars'
V[AGR=[NUM=sg, PER=3], -OBJ] -> 'stops'
V[AGR=[NUM=pl]] -> 'stop'
V[AGR=[PER=1]] -> 'stop'
"""
GAPS = """
S -> NP VP | WH[KIND=?k] S/NP[KIND=?k]
S/?x[KIND=?k] -> NP VP/?x[KIND=?k]
VP -> V[TAKES=?k] NP[KIND=?k] | Say S
VP/?x[KIND=?k] -> V[TAKES=?k] NP[KIND=?k]/?x[KIND=?k] | Say S/?x[KIND=?k]
NP[KIND=?k]/NP[KIND=?k] ->
NP[KIND=person] -> 'you'
WH[KIND=person] -> 'who'
WH[KIND=place] -> 'where'
V[TAKES=person] -> 'meet'
V[TAKES=place] -> 'reach'
Say -> 'say'
"""


def accepted_by_nltk(text, sentences):
    grammar = nltk.grammar.FeatureGrammar.fromstring(text)
    parser = nltk.FeatureChartParser(grammar)
    known = {s for p in grammar.productions() for s in p.rhs() if isinstance(s, str)}
    return [s for s in sentences if set(s) <= known and next(parser.parse(s), None)]


def accepted(text, sentences):
    return [
        s for s, found in zip(sentences, parser_of(text).parse(sentences), strict=True) if found
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [(AGREEMENT, "i a the bus cars stop stops"), (GAPS, "you who where meet reach say")],
    ids=["agreement", "gaps"],
)
def test_the_same_sentences_as_nltk(text, words):
    ours = accepted(text, all_strings(words.split(), 5))
    rejected = sorted(set(all_strings(words.split(), 3)) - set(ours))
    near = {(*s[:n], w, *s[n + 1 :]) for s in ours for n in range(len(s)) for w in words.split()}
    others = rejected + sorted(near - set(ours))[::3]
    assert len(ours) > 5
    assert accepted_by_nltk(text, ours + others) == ours


def random_grammar(seed):
    """Every sibling has a feature, so that no chain forms."""
    choose = random.Random(seed).choice

    def category(name):
        features = [f"F={choose(['1', '2', '?x', '?x', '?y'])}", *choose([[], ["G=?y"], ["G=2"]])]
        return f"{name}[{', '.join(features)}]{choose([''] * 8 + ['/B', '/?z'])}"

    rules = [f"S -> {category('A')} {category('B')}", f"S -> {category('A')}", "B[F=1]/B ->"]
    for name in "AABB":
        first, second = choose(["AB", "BA"])
        rules.append(f"{category(name)} -> '{choose('ab')}'")
        rules.append(f"{category(name)} -> {category(first)} {category(second)}")
    return "\n".join([*rules, "S -> 'a'"])


@pytest.mark.parametrize("seed", range(25))
def test_random_feature_grammars_accept_what_nltk_accepts(seed):
    text, sentences = random_grammar(seed), all_strings("ab", 3)
    assert accepted(text, sentences) == accepted_by_nltk(text, sentences)


def test_a_shared_sibling_does_not_lift_a_constraint():
    rules = """S -> V[+EAT] Det N[+FOOD] | V[-EAT] Det N[-FOOD]
        V[+EAT] -> 'eat'\nV[-EAT] -> 'drink'\nN[+FOOD] -> 'rice'\nN[-FOOD] -> 'tea'\nDet -> 'the'"""
    assert parse(parser_of(rules), "drink the tea")
    assert parse(parser_of(rules), "drink the rice") is None


def test_variables_reach_into_tagged_groups_and_repeats():
    rules = """S -> (D[N=?n] 'big'*) {x} W[N=?n]+
        D[N=1] -> 'a'\nD[N=2] -> 'two'\nW[N=1] -> 'bus'\nW[N=2] -> 'cars'"""
    parser = parser_of(rules)
    assert meaning(parser, "two big big cars cars") == "x"
    assert parser.parse([["a", "big", "cars"], ["a", "bus", "cars"]]) == [None, None]


def test_a_gap_shows_in_the_tree_and_costs_nothing():
    rules = "S -> 'who' S/NP\nS/NP -> NP VP/NP\nVP/NP -> V NP/NP\nNP/NP ->\nNP -> 'i'\nV -> 'met'"
    found = parse(parser_of(rules), "who i met")
    clause = ["S/NP", ["NP", "i"], ["VP/NP", ["V", "met"], ["NP/NP"]]]
    assert found.tree.to_lists() == ["S", "who", clause]
    assert found.logprob == pytest.approx(0)


def test_variants_share_what_training_taught():
    rules = """S -> NP[N=?n] V[N=?n]\nNP[N=?n] -> W[N=?n] | 'big' W[N=?n]
        W[N=1] -> 'bus'\nW[N=2] -> 'cars'\nV[N=1] -> 'stops'\nV[N=2] -> 'stop'"""
    parser = parser_of(rules, ["big bus stops"] * 20)
    odds = parse(parser, "big cars stop").logprob - parse(parser, "cars stop").logprob
    assert odds == pytest.approx(3.0445, abs=1e-4)  # ln(21 / 1)


def test_robust_mode_scores_a_broken_constraint_low():
    parser = parser_of(AGREEMENT, strict=False)
    assert parse(parser, "the bus stop").score < parse(parser, "the bus stops").score - 1


def test_features_must_be_finite():
    with pytest.raises(RescoreError, match=r"g\.cfg:2: the features of A nest more than 8"):
        parser_of("S -> A\nA[F=[G=?x]] -> A[F=?x] 'a'\nA[F=1] -> 'a'")


def test_too_many_combinations_are_refused():
    values = "\n".join(f"B[F={n}] -> 'b'" for n in range(15))
    with pytest.raises(RescoreError, match=r"g\.cfg:2: the features of A have over 2,000"):
        parser_of(f"S -> A\nA[X=?x, Y=?y, Z=?z] -> B[F=?x] B[F=?y] B[F=?z]\n{values}")
