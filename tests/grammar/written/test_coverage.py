import json

import pytest
from written_rules import meaning, parse, parser_of

from rescore.formats.trees.brackets import format_tree
from rescore.formats.trees.parses import format_parses_as_json
from rescore.grammar.grammar import Grammar
from rescore.grammar.parser import Parser
from rescore.scorers.trees.forest import FlatTrees

HOME = """public <s> = turn <state> the (lamp | radio) {device=} [in the hall {room=}];
<state> = on {state=on} | off {state=off};"""


def as_format_1(grammar):
    state = grammar.to_state()
    del state["written_forms"], state["vocabulary"]["fold_marks"]
    return Parser(Grammar.from_state(state))


@pytest.mark.parametrize("load", [Parser, as_format_1])
@pytest.mark.parametrize(
    ("sentence", "skipped", "fragments"),
    [
        ("turn on the lamp", (), ()),
        ("Turn off the lamp.", (), ()),
        ("don't turn on the lamp", (0,), ()),
        ("turn on the old lamp", (3,), ()),
        ("turn on the lamp in the cellar", (4, 5, 6), ()),
        ("turn off the oven", (0, 2, 3), ((1, 2),)),
        ("turn on the lamp turn off the radio", (), ((0, 4), (4, 8))),
        ("hello there", (0, 1), ()),
    ],
)
def test_a_parse_says_what_the_rules_do_not_cover(load, sentence, skipped, fragments):
    found = parse(load(parser_of(HOME, strict=False).grammar), sentence)
    assert (found.skipped, found.fragments) == (skipped, fragments)
    assert found.is_covered == (not skipped and not fragments)
    assert (parse(parser_of(HOME), sentence) is not None) == found.is_covered
    assert json.loads(format_parses_as_json([found], False)).get("skipped", []) == list(skipped)


def test_a_strict_grammar_with_tags_has_no_unlisted_chains():
    rules = "public <s> = (please <go> now | do <go> today); <go> = go; public <t> = <s> x {x};"
    assert parse(parser_of(rules), "please go today x") is None
    chained = parse(parser_of(rules, strict=False), "please go today x")
    assert (chained.meaning, chained.skipped, chained.is_covered) == ({"x"}, (), False)


def test_a_sentence_that_is_parsed_in_pieces_is_not_covered():
    found = parse(parser_of("public <s> = (a {a})+;", strict=False), "a " * 119 + "b")
    assert (found.skipped, found.fragments[-1], found.is_covered) == ((119,), (80, 120), False)


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("link", ["<r{}>", "[<r{}>]", "<r{}> {{^}}"])
def test_a_long_chain_of_rules(link, strict):
    chain = "".join(f"<r{n}> = {link.format(n + 1)};\n" for n in range(600))
    rules = f"public <s> = go <r0> {{n=sum()}};\n{chain}<r600> = one {{=1}} two {{=2}};"
    parser = parser_of(rules, ["go one two"], strict)
    assert meaning(parser, "go one two") == "n=3"
    (parses,) = parser.kbest(["go one two"], 2)
    assert parses[0].tree.words == ("go", "one", "two")
    assert format_tree(parses[0].tree).count("(") == 200
    assert format_parses_as_json(parses, True)
    assert FlatTrees.of([parses[0].tree])
