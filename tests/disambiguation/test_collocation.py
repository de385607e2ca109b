from math import log, sqrt
from typing import get_args

import numpy as np
import pytest
from nltk.metrics import BigramAssocMeasures
from treebanks import HIGH, LOW, candidate, contest, corpus, group, tree

from rescore.core.meaning import Classes
from rescore.scorers.base import Candidate, Contest, Corpus, Group
from rescore.scorers.collocation import CollocationScorer, CollocationSettings, Function
from rescore.scorers.trees.forest import FlatTrees, Forest
from rescore.scorers.trees.symbols import symbol, symbols
from rescore.scorers.trees.triples import Association, Triples, find_triples

MEALS = Classes({"meal": {"dinner": (("dinner",),), "high_tea": (("high", "tea"),)}})
UNSMOOTHED = CollocationSettings(smoothing=0)


def relations(text, classes=MEALS):
    """The relation that joins each pair of heads."""
    words = [*tree(text).words, "<meal>", "<name>", "<number>"]
    names = {symbol(word.lower()): word for word in words} | {0: ""}
    found = find_triples(Forest(FlatTrees.of([tree(text)])), classes)
    pairs = zip(found.first.tolist(), found.second.tolist(), strict=True)
    return {(names[a], names[b]): r for (a, b), r in zip(pairs, found.relation, strict=True)}


def test_the_papers_example_differs_in_one_triple():
    high, low = relations(HIGH), relations(LOW)
    shared = {("get", "I"), ("get", "<meal>"), ("flight", "this"), ("get", "")}
    assert set(high) == shared | {("get", "flight")}
    assert set(low) == shared | {("<meal>", "flight")}
    assert high["get", "flight"] == low["<meal>", "flight"]
    assert high["get", "flight"] != relations(HIGH.replace(" on)", " for)"))["get", "flight"]


def test_dependency_trees_use_the_preposition_and_abstract_names():
    text = "(root (NOUN flights) (<nmod (case> (ADP to)) (PROPN boston)))"
    to, away = relations(text), relations(text.replace(" to)", " from)"))
    assert set(to) == {("flights", "<name>"), ("<name>", "to"), ("flights", "")}
    assert to["flights", "<name>"] != away["flights", "<name>"]


def test_flat_trees_chain_their_neighbours():
    found = relations("(ROOT (C3 i) (C7 want) (C2 dinner))")
    assert set(found) == {("", "i"), ("i", "want"), ("want", "<meal>"), ("<meal>", "")}


def triples(*texts):
    fields = zip(*(text.split() for text in texts), strict=True)
    return Triples(np.arange(len(texts)), *map(symbols, fields))


COUNTS = {
    "get on flight": 3,
    "get on day": 1,
    "meal on flight": 2,
    "meal on day": 4,
    "get obj x": 2,
}
ASSOCIATION = Association.fit(triples(*(t for t, count in COUNTS.items() for _ in range(count))))


@pytest.mark.parametrize(
    ("text", "observed", "expected"),
    [
        ("get on flight", 3.5, 12 * (6.5 / 12) * (10.5 / 12) * (5.5 / 12)),
        ("get on day", 1.5, 12 * (6.5 / 12) * (10.5 / 12) * (5.5 / 12)),
        ("new on day", 0.5, 12 * (0.5 / 12) * (10.5 / 12) * (5.5 / 12)),
    ],
)
def test_information_and_chi(text, observed, expected):
    asked, excess = triples(text), observed - expected
    assert ASSOCIATION.mutual_information(asked) == pytest.approx([log(observed / expected)])
    assert ASSOCIATION.chi_squared(asked) == pytest.approx([abs(excess) * excess / expected])
    assert ASSOCIATION.chi(asked) == pytest.approx([excess / sqrt(expected)])


def test_likelihood_ratio_equals_nltks_given_the_relation():
    ratio = BigramAssocMeasures.likelihood_ratio
    found = ASSOCIATION.likelihood_ratio(triples("get on flight", "get on day", "a b c"))
    assert found == pytest.approx([ratio(3, (4, 5), 10), -ratio(1, (4, 5), 10), 0])


# The triples of (R a b) are ^a, ab and b$. Relativised, the scores are 0, -6 and 0, -2.
CONTESTS = [contest({"(R a b)": 10, "(R a c)": 4}), contest({"(R a c)": 1, "(R b)": -1})]
DISTANCES = {"^a": -2, "ab": 0, "b$": -1, "ac": -3, "c$": -3, "^b": -2}
UNSEEN = sum(DISTANCES.values()) / 6


def test_mean_distance_is_the_mean_over_triples_times_the_words():
    scorer = CollocationScorer.fit(Corpus(contests=CONTESTS), UNSMOOTHED)
    found = scorer.score([group("(R a b)", "(R a c)", "(R z b)")])["collocation"]
    assert found == pytest.approx([2 * -3 / 3, 2 * -8 / 3, 2 * (2 * UNSEEN - 1) / 3])


def test_smoothing_draws_mean_distance_towards_the_unseen_value():
    scorer = CollocationScorer.fit(Corpus(contests=CONTESTS), CollocationSettings(smoothing=2))
    start, end = (-2 + 2 * UNSEEN) / 3, (-2 + 2 * UNSEEN) / 4
    assert scorer.score([group("(R b)")])["collocation"] == pytest.approx([(start + end) / 2])


def test_an_analysis_counts_once_for_a_triple_but_a_shared_parse_counts_each_time():
    shared = candidate("(R a a a)")
    contests = [
        Contest(Group("u", [shared, candidate("(R a a)")]), [-9, 0]),
        Contest(Group("v", [shared]), [5]),
    ]
    scorer = CollocationScorer.fit(Corpus(contests=contests), UNSMOOTHED)
    assert scorer.score([group("(R a a)")])["collocation"] == pytest.approx([2 * -3])


def test_hypotheses_without_a_parse_learn_from_their_words():
    rivals = Group("u", [Candidate(("thai", "food")), Candidate(("tie", "food")), Candidate(())])
    scorer = CollocationScorer.fit(Corpus(contests=[Contest(rivals, [0, -1, -2])]), UNSMOOTHED)
    right, wrong, empty = scorer.score([rivals])["collocation"]
    assert right > wrong
    assert empty == 0


def test_only_mean_distance_needs_contests():
    assert CollocationScorer.fit(corpus(HIGH), CollocationSettings()) is None
    scorer = CollocationScorer.fit(corpus(HIGH, HIGH), CollocationSettings(get_args(Function)))
    columns = scorer.score([group(HIGH, LOW)])
    assert set(columns) == {"mutual_information", "likelihood_ratio", "chi_squared", "chi"}
    assert columns["chi"][0] > columns["chi"][1]


def test_counts_come_from_the_best_analyses_without_examples():
    settings = CollocationSettings(("chi",))
    from_contests = CollocationScorer.fit(Corpus(contests=CONTESTS), settings)
    from_trees = CollocationScorer.fit(corpus("(R a b)", "(R a c)"), settings)
    asked = [group("(R a b)", "(R b)")]
    assert from_contests.score(asked)["chi"].tolist() == from_trees.score(asked)["chi"].tolist()
