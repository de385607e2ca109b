"""The compiled parser against brute force and against NLTK."""

import math
import random
from itertools import product

import pytest
from brute_force_grammar import WORDS, Networks, all_derivations, random_grammar, total_probability

from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.earley import batch
from rescore.grammar.grammar import FIXED_STATES, START
from rescore.grammar.parser import Parser

SEEDS = range(25)


def sentences(seed, longest, count=8):
    chance = random.Random(seed)
    words = [*WORDS * 4, "Unknown"]
    return [tuple(chance.choices(words, k=chance.randint(1, longest))) for _ in range(count)]


@pytest.mark.parametrize("seed", SEEDS)
def test_best_kbest_and_total_equal_enumeration(seed):
    grammar, tried = random_grammar(seed), sentences(seed, 4)
    parser = Parser(grammar)
    found = zip(
        parser.parse(tried), parser.kbest(tried, 30), parser.total_logprobs(tried), strict=True
    )
    for words, (best, parses, total) in zip(tried, found, strict=True):
        expected = all_derivations(grammar, words)
        logprob_of = {tree: logprob for logprob, tree in expected}
        assert [p.logprob for p in parses] == pytest.approx([lp for lp, _ in expected[:30]])
        assert [p.logprob for p in parses] == pytest.approx([logprob_of[p.tree] for p in parses])
        assert len({parse.tree for parse in parses}) == len(parses)
        assert best == (parses[0] if parses else None)
        assert math.exp(total) == pytest.approx(
            sum(map(math.exp, logprob_of.values())), rel=1e-9, abs=0
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_kbest_with_left_recursion_and_unary_cycles(seed):
    grammar, tried = random_grammar(seed, cycles=True), sentences(seed, 3, count=5)
    for words, parses in zip(tried, Parser(grammar).kbest(tried, 6), strict=True):
        if not parses:
            assert total_probability(grammar, words) == 0
            continue
        expected = all_derivations(grammar, words, parses[-1].logprob - 1e-6)
        assert [p.logprob for p in parses] == pytest.approx([lp for lp, _ in expected[:6]])
        assert {parse.tree for parse in parses} <= {tree for _, tree in expected}


@pytest.mark.parametrize("seed", SEEDS)
def test_total_probability_with_cycles(seed):
    grammar, tried = random_grammar(seed, cycles=True), sentences(seed, 6, count=4)
    totals = [math.exp(total) for total in Parser(grammar).total_logprobs(tried)]
    assert totals == pytest.approx([total_probability(grammar, w) for w in tried], rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_state_has_a_distribution(seed):
    grammar = random_grammar(seed, cycles=True)
    networks = Networks(grammar)
    symbols = range(networks.count + len(grammar.vocabulary))
    starts = [FIXED_STATES * category + START for category in range(networks.count)]
    for state in {*starts, *grammar.arcs["target"].tolist()}:
        onward = sum(math.exp(networks.follow(state, symbol)[1]) for symbol in symbols)
        assert onward + math.exp(networks.end(state)) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_batches_threads_and_shared_prefixes_change_nothing(seed, monkeypatch):
    monkeypatch.setattr(batch, "LEAST_WORK", 1)
    parser = Parser(random_grammar(seed, cycles=True))
    tried = [words for length in range(6) for words in product(WORDS, repeat=length)]
    random.Random(seed).shuffle(tried)
    assert parser.kbest(tried, 3) == [parser.kbest([words], 3)[0] for words in tried]


def test_agrees_with_the_viterbi_parser_of_nltk():
    nltk = pytest.importorskip("nltk")
    # No two rules of a parent share a child, so the bigram gives these very probabilities.
    pcfg = nltk.PCFG.fromstring("""
        S -> NP VP [1.0]
        VP -> V NP [0.6] | VP PP [0.3] | 'slept' [0.1]
        NP -> D N [0.5] | NP PP [0.2] | 'we' [0.3]
        PP -> P NP [1.0]
        V -> 'saw' [1.0]
        D -> 'a' [0.4] | 'the' [0.6]
        N -> 'bank' [0.5] | 'river' [0.3] | 'saw' [0.2]
        P -> 'by' [0.7] | 'with' [0.3]
    """)
    counts = GrammarCounts()
    named = {p.lhs(): None for p in pcfg.productions()}
    named = {left: counts.network(Category(str(left), str(left))) for left in named}
    for rule in pcfg.productions():
        counts.add_rule(named[rule.lhs()], [named.get(c, c) for c in rule.rhs()], rule.prob())
    parser = Parser(counts.estimate(named[pcfg.start()]))
    for text in ("we slept", "we saw a bank by the river", "a saw saw the bank by a river with we"):
        words = text.split()
        (theirs,) = nltk.ViterbiParser(pcfg).parse(words)
        every = [tree.prob() for tree in nltk.InsideChartParser(pcfg).parse(words)]
        (ours,) = parser.kbest([words], 100)
        assert math.exp(ours[0].logprob) == pytest.approx(theirs.prob(), abs=0, rel=1e-9)
        assert [parse.logprob for parse in ours] == pytest.approx(list(map(math.log, every)))
        assert parser.total_logprobs([words]) == pytest.approx([math.log(sum(every))])
