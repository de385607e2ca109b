import math
from itertools import product

import pytest
from written_rules import all_strings, meaning, parse, parser_of

from rescore.core.meaning import Classes
from rescore.grammar.grammar import Grammar
from rescore.grammar.parser import Parser
from rescore.grammar.prediction import next_words
from rescore.grammar.sampling import sample

JSGF = "public <s> = play <*> {song=} [by (<artist> | <*>) {artist=}] [please] | stop {stop};"
NLTK = "S -> 'play' <*> {song=} ['by' (artist | <*>) {artist=}] ['please'] | 'stop' {stop}"
ARTISTS = Classes({"artist": {"beatles": (("the", "beatles"),), "who": (("the", "who"),)}})


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("rules", [JSGF, NLTK])
@pytest.mark.parametrize(
    ("sentence", "atoms", "spans"),
    [
        ("play blue in green", "song=blue_in_green", ((1, 4),)),
        ("play stop", "song=stop", ((1, 2),)),
        ("play help please", "song=help", ((1, 2),)),
        ("play help by the beatles", "artist=beatles song=help", ((1, 2),)),
        ("play help by the doors", "artist=the_doors song=help", ((1, 2), (3, 5))),
        ("Play Mr. Blue.", "song=Mr._Blue", ((1, 3),)),
        ("play 青 花 瓷", "song=青花瓷", ((1, 4),)),
    ],
)
def test_a_wildcard_takes_what_nothing_else_does(rules, strict, sentence, atoms, spans):
    parser = parser_of(rules, strict=strict, classes=ARTISTS)
    assert meaning(parser, sentence) == atoms
    assert parse(parser, sentence).wildcards == spans
    assert parse(parser, sentence).is_covered


def test_a_wildcard_needs_a_word():
    assert parse(parser_of(JSGF, classes=ARTISTS), "play") is None


def test_a_value_wins_however_unlikely_it_is():
    values = {"".join(name): (name,) for name in product("ab", repeat=8)}
    rules = "public <s> = call (/1e-9/ <name> | /1/ <*>) {name=};"
    parser = parser_of(rules, ["call a b"] * 50, classes=Classes({"name": values}))
    assert meaning(parser, "call a b a b a b a b") == "name=abababab"


@pytest.mark.parametrize("strict", [True, False])
def test_the_score_is_the_grammars_probability(strict):
    parser = parser_of(JSGF, strict=strict, classes=ARTISTS)
    for sentence in "play x y by z", "play x by the who please", "play x stop x":
        (parses,), (total,) = parser.kbest([sentence], 20), parser.total_logprobs([sentence])
        assert 0.05 < sum(math.exp(p.logprob - total) for p in parses) < 1 + 1e-9
        assert parses[0].score > -5
    known, unknown = parser.parse(["play x by the who", "play x by the hue"])
    assert known.score > unknown.score
    assert sum(next_words(parser, ["play", "x"]).values()) == pytest.approx(1)
    assert "<unk>" in {word for words in sample(parser.grammar, 20) for word in words}


def test_the_best_parse_has_the_fewest_wildcard_words():
    parser = parser_of("public <s> = [a] <*> {x=} [b [<*> {y=} a]];")
    for words in all_strings("abc", 5):
        (parses,), (total,) = parser.kbest([words], 50), parser.total_logprobs([words])
        taken = [sum(stop - start for start, stop in p.wildcards) for p in parses]
        assert taken == sorted(taken)
        assert sum(math.exp(p.logprob - total) for p in parses) == pytest.approx(1)


def test_a_wildcard_alone_is_no_fragment():
    parser = parser_of("public <s> = play <song>; <song> = <*> {song=};", strict=False)
    assert meaning(parser, "what a day") == ""
    found = parse(parser, "uh play blue in green")
    assert (found.meaning, found.skipped) == ({"song=blue_in_green"}, (0,))
    assert found.score > -5


def test_training_makes_the_words_that_it_took_likelier():
    parser = parser_of(JSGF, ["play help", "play help", "play rain"], classes=ARTISTS)
    loaded = Parser(Grammar.from_state(parser.grammar.to_state()))
    seen, unseen = loaded.parse(["play help", "play kelp"])
    assert seen.logprob > unseen.logprob
    assert (unseen.meaning, unseen.wildcards) == ({"song=kelp"}, ((1, 2),))
    assert seen == parse(parser, "play help")
