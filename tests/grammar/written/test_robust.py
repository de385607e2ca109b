import pytest
from written_rules import meaning, parse, parser_of

from rescore.grammar.grammar import Grammar
from rescore.grammar.parser import Parser

TRIPS = """
    public <trip> = i want to go [<from>] <to> {travel};
    <from> = from <origin>;
    <to> = to <destination>;
    <origin> = <city> {from=};
    <destination> = <city> {to=};
    <city> = boston | new york;"""


@pytest.mark.parametrize("sentence", ["lamp on", "on lights", "lights", "打开 灯"])
def test_strict_fails_where_robust_gives_a_lower_score(sentence):
    rules = "S -> 'lights' 'on'"
    assert parse(parser_of(rules), sentence) is None
    robust = parser_of(rules, strict=False)
    assert parse(robust, sentence).tree.words == tuple(sentence.split())
    assert -20 < parse(robust, sentence).score < parse(robust, "lights on").score - 2


@pytest.mark.parametrize(
    ("sentence", "expected"),
    [
        ("well i really do want to go to boston then", "to=boston travel"),
        ("i want to go to new uh york", "to=new_york travel"),
        ("to boston from new york", "from=new_york to=boston"),
        ("i like boston", ""),
        ("what a day", ""),
    ],
)
def test_skips_and_fragments_give_what_meaning_they_can(sentence, expected):
    assert meaning(parser_of(TRIPS, strict=False), sentence) == expected


def test_the_further_from_the_rules_the_lower_the_score():
    parser = parser_of(TRIPS, ["i want to go to boston", "to new york", "nice day"], strict=False)
    sentences = ["i want to go to new york", "i uh want to go to boston", "play some jazz"]
    scores = [parse(parser, sentence).score for sentence in sentences]
    assert scores == sorted(scores, reverse=True)


def test_the_cost_of_skipping_is_learned():
    def logprob(transcript, sentence):
        return parse(parser_of(TRIPS, [transcript] * 30, strict=False), sentence).logprob

    clean, hesitant = "i want to go to boston", "i uh want to go to boston"
    assert logprob(hesitant, "i want to uh go to boston") > logprob(clean, hesitant) + 3
    assert logprob(hesitant, clean) < logprob(clean, clean)


def test_fragments_never_replace_a_listed_reading():
    rules = "public <s> = <x> <x> {pair} | go; <x> = a {a};"
    assert meaning(parser_of(rules, ["a a a"] * 500 + ["go"] * 500, False), "a a") == "a pair"


def test_transcripts_in_another_case_do_not_hide_the_rules_words():
    parser = parser_of("public <s> = LIGHTS ON {on};", ["on lights", "lights on"], strict=False)
    assert meaning(parser, "lights on") == "on"


def test_a_saved_grammar_parses_alike():
    parser = parser_of(TRIPS, ["to uh boston"], strict=False)
    again = Parser(Grammar.from_state(parser.grammar.to_state()))
    sentences = [["to", "new", "uh", "york"], ["i", "want", "to", "go", "to", "boston"]]
    assert again.parse(sentences) == parser.parse(sentences)
