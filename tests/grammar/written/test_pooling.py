import logging
import math

import pytest
from written_rules import meaning, parse, parser_of

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.formats.rules import read_rules
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.written import grammar_from_rules

WORDS = "\nART -> 'the'\nADJ -> 'big'\nNOUN -> 'bank'\nADJUNCT -> 'there'"
THREE_RULES = "NP -> ART NOUN | ART ADJ NOUN | ART ADJ NOUN ADJUNCT"
# Table 1 of Hirschman et al.: the count and the derived probability.
TABLE = {
    "the bank": (1, 6 / 25),
    "the big bank": (2, 9 / 25),
    "the big bank there": (1, 6 / 25),
    "the bank there": (1, 4 / 25),
}
UNSMOOTHED = GrammarSettings(smoothing=0)


def probability(parser, sentence):
    return math.exp(parse(parser, sentence).logprob)


def test_transcripts_give_the_probabilities_of_the_paper():
    transcripts = [sentence for sentence, (count, _) in TABLE.items() for _ in range(count)]
    parser = parser_of(f"{THREE_RULES} | ART NOUN ADJUNCT{WORDS}", transcripts, settings=UNSMOOTHED)
    for sentence, (_, derived) in TABLE.items():
        assert probability(parser, sentence) == pytest.approx(derived)


def test_written_weights_give_the_probabilities_of_the_paper():
    rules = "ART NOUN [.2] | ART ADJ NOUN [.4] | ART ADJ NOUN ADJUNCT [.2] | ART NOUN ADJUNCT [.2]"
    parser = parser_of(f"NP -> {rules}{WORDS}")
    for sentence, (_, derived) in TABLE.items():
        assert probability(parser, sentence) == pytest.approx(derived)


@pytest.mark.parametrize("tag", ["", " {thing=}"])
def test_a_chain_that_no_rule_lists_can_form(tag):
    parser = parser_of(THREE_RULES.replace("NOUN", f"NOUN{tag}") + WORDS, strict=not tag)
    tree = ["NP", ["ART", "the"], ["NOUN", "bank"], ["ADJUNCT", "there"]]
    assert parse(parser, "the bank there").tree.to_lists() == tree
    backwards = parse(parser, "bank the")
    assert not backwards.is_covered if tag else backwards is None


def test_words_in_common_do_not_swap_tags():
    rules = "public <s> = turn on the <x> {on} | turn off the <x> {off}; <x> = lamp;"
    for strict in (True, False):
        parser = parser_of(rules, ["turn off the lamp"] * 5000, strict)
        assert meaning(parser, "turn on the lamp") == "on"


def test_a_chain_does_not_take_a_sentence_from_the_rule_that_lists_it():
    rules = "public <s> = <one> go {one} | <two> go {two}; <one> = <d>; <two> = <d> <d>; <d> = a;"
    assert meaning(parser_of(rules, ["a a go"] * 5000), "a go") == "one"


def test_tagged_phrases_and_lists_of_words_keep_to_their_rules():
    parser = parser_of("public <s> = <pin> {pin=}; <pin> = <d> <d> <d>; <d> = one | two;")
    assert meaning(parser, "one two one") == "pin=one_two_one"
    assert parse(parser, "one two") is None
    assert parse(parser_of("S -> 'new' 'york' | 'york' 'harbor'"), "york") is None


@pytest.mark.parametrize("size", [4, 300])
def test_a_word_has_one_share_of_its_class_or_its_unigram(size):
    rules = "S -> 'to' N\nN -> " + " | ".join(f"'w{n}'" for n in range(size))
    uniform = parser_of(rules, ["to w0"] * 6, settings=GrammarSettings(lexicon="uniform"))
    assert probability(uniform, "to w0") == pytest.approx(1 / size)
    assert probability(parser_of(rules, ["to w0"] * 6), "to w0") == pytest.approx(7 / (size + 6))


def test_optional_parts_and_repeats_have_even_odds_and_a_zero_weight_forbids():
    parser = parser_of("public <s> = /3/ a [b] c+ | /1/ d | /0/ e;")
    assert probability(parser, "a c c") == pytest.approx(3 / 4 / 2 / 4)
    assert parse(parser, "e") is None


def test_training_settles_an_ambiguity():
    rules = "S -> V NP | V NP PP\nNP -> N | N PP\nPP -> 'in' N\nV -> 'eat'\nN -> 'rice' | 'town'"
    rules += "\nS -> V PP"
    parser = parser_of(rules + "\nS -> NP", ["rice in town"] * 9 + ["eat rice"])
    assert [c.label for c in parse(parser, "eat rice in town").tree.children] == ["V", "NP"]


def test_left_recursion_and_unary_cycles():
    parser = parser_of("S -> S S | A\nA -> B | 'a'\nB -> A")
    assert parse(parser, "a " * 45).tree.words == ("a",) * 45


@pytest.mark.parametrize(
    ("sentence", "expected"),
    [
        ("tea", "drink=tea size=medium"),
        ("big black coffee", "drink=black_coffee size=large"),
        ("small tea please", "drink=tea polite size=small"),
        ("tea to downtown", "drink=tea size=medium to=centre"),
        ("stop", "stop"),
    ],
)
def test_tags_values_and_classes(sentence, expected):
    rules = """
        public <order> = <size> {size=} <drink> {drink=} [to <area> {to=}] [please {polite}]
                       | stop [now] {stop} [<drink>] {what=};
        <size> = small | big {=large} | <NULL> {=medium};
        <drink> = tea | [black] coffee;"""
    classes = Classes({"area": {"centre": (("downtown",), ("city", "center"))}})
    assert meaning(parser_of(rules, classes=classes), sentence) == expected


def test_a_long_list_keeps_its_values():
    names = " | ".join(f"saint n{n} {{=v{n}}}" for n in range(500))
    parser = parser_of(f"public <s> = from ({names}) {{a=}} to <c> {{b=}}; <c> = {names};")
    assert meaning(parser, "from saint n7 to saint n499") == "a=v7 b=v499"
    assert len(parser.grammar.categories) < 20


def test_head_marks_reach_the_tree():
    parser = parser_of("S -> ^^N ['so'] ^(V | 'is') {x} 'too'\nN -> 'it'\nV -> 'goes'")
    assert parse(parser, "it so goes too").tree.heads == (2, 0)
    assert parse(parser, "it is too").tree.heads == (1, 0)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("S -> Noun\nNoun -> Nuon 'a'", r"g\.cfg:2: 'Nuon' has no rule; did you mean 'Noun'"),
        ("S -> lights", "g.cfg:1: 'lights' has no rule; .* put it in quotes"),
        ("%start T\nS -> 'a'", "g.cfg:1: 'T' has no rule"),
        ("S -> 'a' [1]\nS -> 'b'", "g.cfg:2: give a probability to every rule of S"),
        ("S -> S 'a'", "g.cfg:1: the rules allow no sentence"),
        ("public <s> = <NULL> | a <VOID>;", "g.gram:1: the rules allow no sentence"),
    ],
)
def test_mistakes_across_rules(rules, message):
    with pytest.raises(RescoreError, match=message):
        parser_of(rules)


def test_idle_rules_and_coverage_are_reported(caplog):
    caplog.set_level(logging.INFO, "rescore")
    parser_of("S -> 'lights' 'on'\nT -> 'a'", ["lights on", "LIGHTS ON", "lamp on"], strict=False)
    assert "g.cfg:2: no sentence can use T" in caplog.text
    assert "cover 2 of 3 transcripts (66.7%); they lack 'lamp' (1)" in caplog.text


def test_every_sentence_that_the_atis_grammar_parses_is_accepted(data):
    lines = (data / "atis-cfg" / "atis_sentences.txt").read_text("latin-1").splitlines()
    counted = [line.split() for line in lines if line[:1].isdigit()]
    sentences = [tuple(fields[2:]) for fields in counted if int(fields[0])]
    grammar = grammar_from_rules(read_rules(data / "atis-cfg" / "atis.cfg"), strict=True)
    assert len(sentences) == 70
    assert [found.tree.words for found in Parser(grammar).parse(sentences)] == sentences
