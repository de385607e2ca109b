"""Next words, perplexity and sampling."""

import math
from collections import Counter
from itertools import product

import pytest
from brute_force_grammar import WORDS, random_grammar

from rescore.core.errors import RescoreError
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.parser import Parser
from rescore.grammar.prediction import END, next_words, perplexity
from rescore.grammar.sampling import sample, word_pairs


def one_parent(rules, smoothing=0):
    """S in a rule is the parent itself."""
    counts = GrammarCounts()
    root = counts.network(Category("S", "S"), smoothing, unseen=smoothing)
    for rule, weight in rules.items():
        counts.add_rule(root, [root if word == "S" else word for word in rule.split()], weight)
    return counts.estimate(root)


@pytest.mark.parametrize("seed", range(20))
def test_next_words_sum_to_one_and_multiply_to_the_total_probability(seed):
    grammar = random_grammar(seed, cycles=True)
    parser = Parser(grammar)
    known = [words for words in sample(grammar, 6, seed) if "<unk>" not in words and len(words) < 9]
    for words, total in zip(known, parser.total_logprobs(known), strict=True):
        steps = [next_words(parser, words[:n]) for n in range(len(words) + 1)]
        assert [sum(step.values()) for step in steps] == pytest.approx([1] * len(steps))
        chained = sum(math.log(step[w]) for step, w in zip(steps, [*words, END], strict=True))
        assert chained == pytest.approx(total, abs=1e-9)


def test_next_words_under_left_recursion():
    parser = Parser(one_parent({"S and": 1, "go": 3}))
    assert next_words(parser, []) == pytest.approx({"go": 1})
    assert next_words(parser, ["go", "and"]) == pytest.approx({END: 0.75, "and": 0.25})
    assert next_words(parser, ["and"]) == {}


def test_a_category_that_never_reaches_a_word_does_not_hang():
    counts = GrammarCounts()
    root, endless = counts.network(Category("S")), counts.network(Category("endless"))
    counts.add_rule(root, ["go"])
    counts.add_rule(root, [endless])
    counts.add_rule(endless, [endless, "on"])
    grammar = counts.estimate(root)
    assert next_words(Parser(grammar), []) == {"go": 1}
    assert Parser(grammar).total_logprobs([["go"]]) == pytest.approx([math.log(0.5)])
    assert set(sample(grammar, 5)) == {("go",)}


def test_an_overlong_prefix_is_refused():
    with pytest.raises(RescoreError, match="too long"):
        next_words(Parser(one_parent({"go go": 1})), ["go"] * 101)


def test_perplexity_counts_ends_and_reports_what_does_not_parse():
    parser = Parser(one_parent({"lights on": 1, "lights off": 1}))
    found = perplexity(parser, [["lights", "on"], ["on", "lights"], ["lights", "off"]])
    assert (found.sentences, found.unparsed, found.words) == (3, 1, 4)
    assert found.value == pytest.approx(2 ** (1 / 3))


@pytest.mark.parametrize("seed", range(8))
def test_samples_are_as_frequent_as_their_total_probability(seed):
    grammar, draws = random_grammar(seed, cycles=True), 4000
    drawn = Counter(sample(grammar, draws, seed))
    short = [words for length in (1, 2) for words in product(WORDS, repeat=length)]
    for words, total in zip(short, Parser(grammar).total_logprobs(short), strict=True):
        expected = draws * math.exp(total)
        assert abs(drawn[words] - expected) <= 4.5 * math.sqrt(expected)


def test_the_seed_fixes_the_sample():
    grammar = random_grammar(1)
    assert list(sample(grammar, 20, 5)) == list(sample(grammar, 20, 5)) != list(sample(grammar, 20))


def test_word_pairs_of_what_was_seen():
    grammar = one_parent({"lights on": 1, "lights off": 1}, smoothing=1)
    assert word_pairs(sample(grammar, 200, seen_only=True)) == [
        ("<s>", "lights"),
        ("lights", "off"),
        ("lights", "on"),
        ("off", "</s>"),
        ("on", "</s>"),
    ]
    smoothed = word_pairs(sample(grammar, 500))
    assert ("on", "lights") in smoothed
    assert not any("<unk>" in pair for pair in smoothed)


def test_a_grammar_with_no_sentence_cannot_be_sampled():
    counts = GrammarCounts()
    with pytest.raises(RescoreError, match="no sentence"):
        list(sample(counts.estimate(counts.network(Category("S"))), 1))
