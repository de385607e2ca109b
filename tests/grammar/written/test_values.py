import pytest
from written_rules import meaning, parser_of

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.units import split_units
from rescore.grammar.grammar import Grammar
from rescore.grammar.parser import Parser

DIGIT = "<digit> = oh {=0} | one {=1} | five {=5};"
NUMBERS = f"""public <s> = add <number> {{n=}} | dial (<digit> | x | dash {{=""}})+ {{n=join()}};
<number> = ([<hundreds> [and {{=""}}]] [twenty {{=20}}] [<digit>] [half {{=0.5}}]) {{=sum()}};
<hundreds> = (<digit> hundred {{=100}}) {{=product()}}; {DIGIT}"""


@pytest.mark.parametrize(
    ("sentence", "atom"),
    [
        ("add twenty", "n=20"),
        ("add twenty five", "n=25"),
        ("add twenty uh five", "n=25"),
        ("add five hundred", "n=500"),
        ("add five hundred and twenty one half", "n=521.5"),
        ("add oh", "n=0"),
        ("dial oh one five one", "n=0151"),
        ("dial one dash x five", "n=1x5"),
    ],
)
def test_values_are_added_multiplied_and_joined(sentence, atom, caplog):
    grammar = parser_of(NUMBERS, strict=False).grammar
    assert meaning(Parser(Grammar.from_state(grammar.to_state())), sentence) == atom
    assert not caplog.text


def test_functions_take_class_values_numerals_and_defaults():
    classes = Classes({"tens": {"20": (("twenty",),)}})
    parser = parser_of("S -> (tens ('1' | '2')) {n=sum()}", classes=classes)
    assert meaning(parser, "twenty 2") == "n=22"
    rules = "public <s> = at (<NULL> {=T} five {=5} (thirty {=30} | <NULL> {=00})) {t=join()};"
    assert meaning(parser_of(rules), "at five") == "t=T500"
    assert meaning(parser_of(rules), "at five thirty") == "t=T530"


def test_a_function_of_nothing_or_of_no_number_gives_no_atom():
    assert meaning(parser_of(f"public <s> = go <digit>* {{n=sum()}}; {DIGIT}"), "go") == ""
    assert meaning(parser_of('public <s> = go (<NULL> {=""} [x]) {n=};'), "go") == ""
    rules = f"public <s> = (<digit> (x y) {{=join()}}) {{n=sum()}}; {DIGIT}"
    assert meaning(parser_of(rules), "one x y") == ""


@pytest.mark.parametrize(
    "phrase", ["(twenty {=20} [five {=5}])", "<digit>+", "(<digit> dot <digit>)", "<many>", "<c>+"]
)
def test_taking_one_of_several_values_is_warned_of(phrase, caplog):
    rules = f"{DIGIT} <many> = <digit> [<many>];\npublic <s> = {phrase} {{n=}};"
    parser_of(rules, classes=Classes({"c": {"a": (("a",),)}}))
    assert "g.gram:2: the phrase under {n=} can hold several values" in caplog.text
    assert "{n=sum()}" in caplog.text


@pytest.mark.parametrize("phrase", ["(<digit> | x {=1})", "(<digit> <digit>) {=1}", "(a <digit>)"])
def test_one_value_is_not_warned_of(phrase, caplog):
    parser_of(f"{DIGIT} public <s> = {phrase} {{n=}};")
    assert not caplog.text


@pytest.mark.parametrize(("part", "named"), [("two", "two"), ("x {=many}", "many"), ("<*>", "<*>")])
def test_a_sum_of_what_is_no_number_is_refused(part, named):
    with pytest.raises(RescoreError) as error:
        parser_of(f"{DIGIT}\npublic <s> = (<digit> {part}) {{n=sum()}};")
    assert f"g.gram:2: {{n=sum()}} needs numbers, and '{named}'" in str(error.value)


@pytest.mark.parametrize(
    ("sentence", "atoms"),
    [
        ("turn off the lamp.", "device=lamp"),
        ("TURN OFF, the “Lamp”!", "device=lamp"),
        ("turn off the tv", "device=TV"),
        ("call zoe", "contact=Zoe"),
        ("call Zoe?", "contact=Zoe"),
        ("call the who", "contact=The_Who"),
        ("call o’brien", "contact=O'Brien"),
        ("call dr no", "contact=Dr._No"),
        ("call c", None),
    ],
)
def test_case_and_punctuation_do_not_hide_a_word(sentence, atoms):
    names = ["Zoe", "The Who", "O'Brien", "Dr. No", "c#"]
    classes = Classes({"contact": {n.replace(" ", "_"): (tuple(n.split()),) for n in names}})
    rules = "public <s> = turn off the (lamp | TV) {device=} | call <contact> {contact=};"
    assert meaning(parser_of(rules, classes=classes), sentence) == atoms


def test_values_that_differ_only_in_case_stay_apart():
    classes = Classes({"kind": {"nation": (("Polish",),), "wax": (("polish",),)}})
    parser = parser_of("public <s> = <kind> {kind=};", classes=classes)
    assert [meaning(parser, word) for word in ("Polish", "polish")] == ["kind=nation", "kind=wax"]


def test_rules_are_normalised_and_values_keep_their_written_form():
    settings = NormaliseSettings("lower", "strip", map={"2": "two", "wi fi": "wifi"}, drop=("uh",))
    rules = """public <s> = uh Start, <thing> {thing=} | wait (2 | ten) {n=} | say two {word=};
    <thing> = Wi Fi | Coffee Machine | "St. Mary's" | lamp;"""
    parser = parser_of(rules, ["start wifi"], strict=False, normalise=Normaliser(settings))
    parser = Parser(Grammar.from_state(parser.grammar.to_state()))
    for sentence, atom in {
        "start wifi": "thing=Wi_Fi",
        "start coffee er machine": "thing=Coffee_Machine",
        "start st mary's": "thing=St._Mary's",
        "start lamp": "thing=lamp",
        "wait two": "n=2",
        "say two": "word=two",
    }.items():
        assert meaning(parser, sentence) == atom


@pytest.mark.parametrize(
    ("sentence", "atoms"),
    [
        ("请打开台灯", "device=台灯 on"),
        ("打开大台灯", "device=大台灯 on"),
        ("打开WiFi开关", "device=WiFi开关 on"),
        ("打开电视", "device=tv on"),
        ("青いバラを再生して", "song=青いバラ"),
    ],
)
def test_rules_without_spaces_are_parsed_by_characters(sentence, atoms):
    def characters(words):
        return split_units([word.lower() for word in words], "mixed")

    rules = """public <s> = [请] 打开 {on} <device> {device=} | <*> {song=} を再生して;
    <device> = [大] 台灯 | WiFi开关 | 电视 {=tv};"""
    parser = parser_of(rules, normalise=characters)
    assert meaning(parser, " ".join(characters([sentence]))) == atoms
