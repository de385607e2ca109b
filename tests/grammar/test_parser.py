"""The model's values, and what a parse shows."""

import gc
import math
from dataclasses import replace

import pytest
from brute_force_grammar import random_grammar

from rescore.core.tree import Tree
from rescore.formats.model_folder import ModelFolder, write_model
from rescore.formats.trees.brackets import format_tree
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.earley import tables
from rescore.grammar.grammar import Grammar
from rescore.grammar.parser import Parser
from rescore.grammar.sampling import sample

HIRSCHMAN = {"ART NOUN": 1, "ART ADJ NOUN": 2, "ART ADJ NOUN ADJUNCT": 1, "ART NOUN ADJUNCT": 1}


def build(rules, *categories, smoothing=0):
    """`rules` maps a name to {children: count}. Names are shown unless a category is given."""
    counts, given = GrammarCounts(), {category.name: category for category in categories}
    named = {n: counts.network(given.get(n, Category(n, n)), smoothing, smoothing) for n in rules}
    for name, sides in rules.items():
        for side, count in sides.items():
            counts.add_rule(named[name], [named.get(child, child) for child in side.split()], count)
    return counts.estimate(next(iter(named.values())))


def best(grammar, text):
    return Parser(grammar).parse([text])[0]


def test_the_derived_probabilities_of_hirschman_et_al():
    parses = Parser(build({"NP": HIRSCHMAN})).parse(HIRSCHMAN)
    assert [25 * math.exp(parse.logprob) for parse in parses] == pytest.approx([6, 9, 6, 4])


def test_a_chain_of_siblings_that_no_rule_lists():
    grammar = build({"NP": dict(list(HIRSCHMAN.items())[:3])})
    assert math.exp(best(grammar, "ART NOUN ADJUNCT").logprob) == pytest.approx(1 / 4 * 1 / 4)
    assert best(grammar, "NOUN ART") is None


@pytest.mark.parametrize(("uniform", "probability"), [(True, 1 / 3), (False, 6 / 8)])
def test_lexical_classes_and_the_parse_score(uniform, probability):
    counts = GrammarCounts()
    root = counts.network(Category("S", "S"))
    place = counts.lexical_class(Category("place", "PLACE"), uniform)
    counts.add_rule(root, ["to", place])
    for phrase, count in {"kendall square": 6, "kendall": 1, "harvard": 1}.items():
        counts.add_entry(place, phrase.split(), weight=count)
    parse = best(counts.estimate(root), "to kendall square")
    assert format_tree(parse.tree) == "(S to (PLACE kendall square))"
    assert parse.score == pytest.approx(math.log(probability) / 3)


def test_smoothing_worked_out_by_hand():
    counts = GrammarCounts()
    root = counts.network(Category("S", "S"), smoothing=1)
    counts.add_rule(root, ["a", "b"], 2)
    counts.add_rule(root, ["b"], 2)
    # The unigram counts predecessors: a has one, b two, and the end one. Each count gives up 0.8.
    b_first = (2 - 0.8) / 4 + 1.6 / 4 * (2 / 3)
    a_after_b, end_after_a = 0.8 / 4 * (1 / 4), 0.8 / 2 * (1 / 4)
    grammar = counts.estimate(root)
    assert math.exp(best(grammar, "b a").logprob) == pytest.approx(
        b_first * a_after_b * end_after_a
    )
    assert best(grammar, "c") is None


def test_an_unknown_word_parses_but_scores_below_a_known_one():
    parser = Parser(build({"S": {"lights on": 1}}, smoothing=1))
    known, unknown, empty = parser.parse(["lights on", "lamp on", ""])
    assert unknown.tree == Tree("S", ("lamp", "on"))
    assert -math.inf < unknown.logprob < known.logprob
    assert empty is None


def test_values_come_from_the_nearest_entry_or_tag_or_else_the_words():
    counts = GrammarCounts()
    root = counts.network(Category("S", tags=("ask", "mood=plain")))
    food, area, name = (
        counts.network(Category(n, n, (f"{n}=",))) for n in ("food", "area", "name")
    )
    foods, others = (counts.lexical_class(Category(n)) for n in ("foods", "others"))
    centre = counts.network(Category("centre", tags=("=centre",)))
    counts.add_entry(foods, ["modern", "european"], "modern_european")
    counts.add_entry(others, ["modern", "european"], "wrong")
    counts.add_entry(others, ["town"], "deeper")
    for parent, children in [
        (root, [food, area, name]),
        (food, [foods, "food"]),
        (area, ["in", centre]),
        (centre, [others]),
        (name, ["golden", "wok"]),
    ]:
        counts.add_rule(parent, children)
    grammar = counts.estimate(root)
    parse = best(grammar, "modern european food in town golden wok")
    assert parse.meaning == {
        "ask",
        "mood=plain",
        "food=modern_european",
        "area=centre",
        "name=golden_wok",
    }
    assert (
        format_tree(parse.tree)
        == "(S (food modern european food) (area in town) (name golden wok))"
    )
    assert grammar.gives_meanings
    assert not build({"NP": HIRSCHMAN}).gives_meanings


def test_a_value_is_not_taken_from_a_sibling():
    rules = {"S": {"A B": 1}, "A": {"a": 1}, "B": {"b": 1}}
    grammar = build(rules, Category("A", tags=("=one",)), Category("B", tags=("slot=",)))
    assert best(grammar, "a b").meaning == {"slot=b"}


def test_skipped_words_stay_out_of_values():
    rules = {"S": {"kendall UH square": 1}, "UH": {"uh": 1}}
    grammar = build(rules, Category("S", "S", ("to=",)), Category("UH", skipped=True))
    assert best(grammar, "kendall uh square").meaning == {"to=kendall_square"}


GAPS_AND_HEADS = (
    {"VP": {"often V PP": 1}, "V": {"did go": 1}, "PP": {"there": 1}},
    Category("V", after=(Tree("NP/NP", ()),), head=2),
    Category("PP", "PP", before=(Tree("GAP", ()),), head=1),
)


def test_gaps_cost_nothing_and_heads_are_marked():
    parse = best(build(*GAPS_AND_HEADS), "often did go there")
    assert format_tree(parse.tree) == "(VP often did go (NP/NP) (GAP) (PP there))"
    assert (parse.tree.heads, parse.logprob, parse.length) == ((5, 2), 0, 4)


def test_a_last_resort_is_used_only_when_nothing_else_parses():
    rules = {"S": {"go": 1, "ANY": 99}, "ANY": {"go": 1, "stop": 1}}
    parser = Parser(build(rules, Category("ANY", "ANY", last_resort=True)))
    trees = [[format_tree(p.tree) for p in parses] for parses in parser.kbest(["go", "stop"], 5)]
    assert trees == [["(S go)"], ["(S (ANY stop))"]]


def test_kbest_has_no_two_equal_trees():
    rules = {"S": {"A": 5, "B": 4, "C": 1}, "A": {"go": 1}, "B": {"go": 1}, "C": {"go": 1}}
    for twins in ((Category("A"), Category("B")), (Category("A", "X"), Category("B", "X"))):
        (parses,) = Parser(build(rules, *twins)).kbest(["go"], 2)
        assert [math.exp(parse.logprob) for parse in parses] == pytest.approx([0.5, 0.1])


def test_a_long_chain_of_unary_rules_gets_more_room():
    rules = {f"N{n}": {f"N{n + 1}": 1} for n in range(60)} | {"N60": {"go": 1}}
    assert len(list(best(build(rules), "go").tree.nodes())) == 61


def test_a_derivation_names_the_categories_that_a_tree_hides():
    counts = GrammarCounts()
    root, one, two = (counts.network(Category(name)) for name in ("S", "one", "two"))
    for parent, child, weight in [(root, one, 1), (root, two, 2), (one, "go", 1), (two, "go", 1)]:
        counts.add_rule(parent, [child], weight)
    found = Parser(counts.estimate(root)).derivations(["go", "stop"])
    assert found == [Tree("S", (Tree("two", ("go",)),)), None]


@pytest.mark.parametrize("length", [40, 100, 101, 1000])
def test_long_sentences_keep_their_words_and_a_finite_score(length):
    parser = Parser(build({"S": {"S S": 1, "go": 1}}, smoothing=1))
    words = tuple(f"word{n}" for n in range(length))
    (parse,), (total,) = parser.parse([words]), parser.total_logprobs([words])
    assert (parse.tree.words, parse.length) == (words, length)
    assert -math.inf < parse.logprob <= total


def test_a_sentence_that_overflows_the_chart_is_parsed_in_pieces(monkeypatch):
    grammar = build({"S": {"S S": 1, "go": 1}})
    short = best(grammar, "go go")
    monkeypatch.setattr(tables, "MAX_ENTRIES", 200)
    long, after = Parser(grammar).parse(["go " * 30, "go go"])
    assert long.tree.words == ("go",) * 30
    assert after == short


def test_an_exact_search_that_overflows_falls_back_on_the_beam(monkeypatch):
    grammar = replace(build({"S": {"go S": 1000, "S S": 1, "stop": 10}}, smoothing=1), beam=1)
    text = "go " * 29 + "stop"
    whole = best(grammar, text)
    monkeypatch.setattr(tables, "MAX_ENTRIES", 800)
    assert Parser(grammar).kbest([text], 1) == [[whole]]


@pytest.mark.parametrize("seed", range(10))
def test_a_beam_loses_no_sentence_and_reports_true_probabilities(seed):
    grammar = random_grammar(seed, cycles=True)
    tried = [words for words in sample(grammar, 20, seed) if len(words) < 12]
    exact = Parser(grammar).parse(tried)
    assert [p.logprob for p in Parser(replace(grammar, beam=40)).parse(tried)] == pytest.approx(
        [parse.logprob for parse in exact]
    )
    narrow = Parser(replace(grammar, beam=0.5))
    assert narrow.parse(tried) == [narrow.parse([words])[0] for words in tried]
    for words, right, parses in zip(tried, exact, narrow.kbest(tried, 4, beam=0.5), strict=True):
        assert parses[0].tree.words == words
        assert parses[0].logprob <= right.logprob + 1e-9
        assert len({parse.tree for parse in parses}) == len(parses)


def test_a_saved_grammar_parses_alike(tmp_path):
    for grammar in (random_grammar(3, cycles=True), build(*GAPS_AND_HEADS)):
        write_model(tmp_path / "model", {"grammar": grammar.to_state()})
        loaded = Grammar.from_state(ModelFolder.open(tmp_path / "model")["grammar"])
        tried = list(sample(grammar, 10))
        assert repr(Parser(loaded).kbest(tried, 3)) == repr(Parser(grammar).kbest(tried, 3))


@pytest.mark.parametrize("column", ["source", "symbol", "target", "logp"])
def test_a_damaged_grammar_never_reaches_the_kernels(column):
    state = random_grammar(3).to_state()
    state["arcs"][column][0] = 10**6
    with pytest.raises(ValueError, match="do not fit"):
        Grammar.from_state(state)


def test_the_garbage_collector_is_left_running():
    best(build({"NP": HIRSCHMAN}), "ART NOUN")
    assert gc.isenabled()
