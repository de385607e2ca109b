from pathlib import Path

import pytest
from written_rules import meaning, parser_of, rules_of

from rescore.core.errors import RescoreError
from rescore.core.rules import Word
from rescore.formats.rules import read_rules

CASES = Path(__file__).parents[2] / "cases"
HASSIL = 'language: en\nintents:\n  On:\n    data:\n      - sentences: ["turn on [the] {name}"]\n'


@pytest.mark.parametrize(
    ("name", "sentence", "atoms"),
    [("tag_open_brace", "go", "a{b"), ("tag_open_brace_two", "go left", "x{ y}")],
)
def test_a_tag_ends_at_the_first_unescaped_brace(name, sentence, atoms):
    assert meaning(parser_of((CASES / "jsgf" / f"{name}.gram").read_text()), sentence) == atoms


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("public <a> = go {x;\npublic <b> = stop {y};", ":1: a tag opens here"),
        ("\npublic <a> = go {x{y}};", ":2: this '}' closes no tag"),
        ("public <*> = go;", "built in"),
    ],
)
def test_braces_that_do_not_match_are_refused(rules, message):
    with pytest.raises(RescoreError, match=message):
        rules_of(rules)


@pytest.mark.parametrize(
    ("part", "advice"),
    [
        ("two:2 | three:3", "substitution in Rhasspy"),
        ("(a | b):c", "substitution in Rhasspy"),
        ("$colors", "slot list in Rhasspy"),
        ("(1..10)", "range in Rhasspy"),
        ("(0..100,5)", "range in Rhasspy"),
        ("Red!lower", "converter in Rhasspy"),
        ("开｜关", "full-width sign"),
        ("“new york”", "curly quote"),
        ("a {n=add()}", "the functions are sum()"),
    ],
)
def test_syntax_that_is_read_as_words_is_warned_of_once(part, advice, caplog):
    rules_of(f"grammar g;\npublic <a> = set {part};")
    (message,) = caplog.messages
    assert message.startswith("g.gram:2: ")
    assert advice in message


def test_ordinary_and_quoted_words_are_not(caplog):
    rules_of('public <a> = 10:30 | $5 | 1.5 | well... | stop! | "two:2";')
    assert not caplog.text


@pytest.mark.parametrize(
    ("file", "name"),
    [("abnf.gram", "SRGS"), ("g.grxml", "SRGS"), ("nlu.yml", "Rasa"), ("sentences.ini", "Rhasspy")],
)
def test_other_notations_are_named(file, name):
    with pytest.raises(RescoreError, match=f"{file}: this is .*{name}.*(write|give)"):
        read_rules(CASES / "other-rules" / file)


@pytest.mark.parametrize(
    ("text", "name"),
    [(HASSIL, "hassil"), ("<a> ::= b | c", "BNF"), ("# lights\n\n[On]\nturn on", "Rhasspy")],
)
def test_they_are_known_by_their_content(text, name, tmp_path):
    (tmp_path / "rules").write_text(text)
    with pytest.raises(RescoreError, match=f"this is .*{name}"):
        read_rules(tmp_path / "rules")


@pytest.mark.parametrize(
    ("declared", "codec", "word"),
    [
        ("JIS", "iso2022_jp", "右"),
        ("ISO-2022-JP", "iso2022_jp", "右"),
        ("Windows-31J", "cp932", "右"),
        ("SJIS", "shift_jis", "表"),
        ("GB2312", "gb2312", "打开"),
        ("ISO8859-5", "iso8859_5", "стоп"),
        ("UTF-16", "utf-16", "é"),
        ("UTF-8", "utf-8-sig", "é"),
    ],
)
def test_a_declared_encoding(declared, codec, word, tmp_path):
    (tmp_path / "g").write_bytes(f"#JSGF V1.0 {declared} ja;\npublic <a> = {word};".encode(codec))
    assert read_rules(tmp_path / "g", "koi8-r").rules[0].body == Word(word)


def test_a_given_encoding_serves_imports_too(tmp_path):
    (tmp_path / "a.gram").write_bytes("import <b.*>; public <a> = thé | <b>;".encode("latin-1"))
    (tmp_path / "b.gram").write_bytes("public <b> = café;".encode("latin-1"))
    first, _, last = read_rules(tmp_path / "a.gram", "latin-1").rules
    assert (first.body, last.body) == (Word("thé"), Word("café"))
