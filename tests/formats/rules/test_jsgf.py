import pytest
from written_rules import listed_sentences

from rescore.core.errors import RescoreError
from rescore.core.rules import EMPTY, VOID, Choice, Marked, Repeat, Series, Word, optional
from rescore.formats.rules import read_rules
from rescore.formats.rules.jsgf import read_jsgf
from rescore.grammar.parser import Parser
from rescore.grammar.written import grammar_from_rules

A, B = Word("a"), Word("b")


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / next(iter(files))


def sentences(path):
    return sorted(" ".join(words) for words, _ in listed_sentences(read_rules(path), 4))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a /* ; | */ b // ;\n", Series((A, B))),
        ("[a] b*", Series((optional(A), optional(Repeat(B))))),
        ("( /2/ a | / 0.5f / b )", Choice((A, B), (2, 0.5))),
        ("<NULL> <VOID>", Series((EMPTY, VOID))),
        (r'"a b" "\"+\\"', Series((Series((A, B)), Word('"+\\')))),
        ("don't and/or 打开", Series((Word("don't"), Word("and/or"), Word("打开")))),
        (r"a b {x\}} {^}", Series((A, Marked(B, ("x}",), 1)))),
        ("a {}", A),
    ],
)
def test_notation(text, expected):
    (rule,) = read_jsgf(f"#JSGF V1.0;\ngrammar g;\npublic <s> = {text};", "g.gram").rules
    assert rule.body == expected


@pytest.mark.parametrize(("declared", "codec"), [("ISO8859-5", "iso8859-5"), ("Cp1251", "cp1251")])
def test_the_header_declares_the_encoding(tmp_path, declared, codec):
    (tmp_path / "g").write_bytes(f"#JSGF V1.0 {declared} ru;\npublic <s> = да;".encode(codec))
    assert sentences(tmp_path / "g") == ["да"]


def test_an_unknown_encoding_is_named(tmp_path):
    (tmp_path / "g").write_bytes(b"#JSGF V1.0 klingon;\npublic <s> = \xe9;")
    with pytest.raises(RescoreError, match="g:1: unknown encoding 'klingon'"):
        read_rules(tmp_path / "g")


def test_imports_keep_private_names_apart_and_may_be_circular(tmp_path):
    files = {
        "com/acme/main.gram": """grammar com.acme.main; import <com.acme.polite.*>;
            public <s> = <please> <word> | <polite.please> | <extra.thanks>;
            public <word> = go;""",
        "com/acme/polite.gram": """grammar com.acme.polite; import <com.acme.main.word>;
            public <please> = <polite.word> | just <main.word>; <word> = kindly;""",
        "com/acme/extra.jsgf": "public <thanks> = thanks;",
    }
    expected = ["go", "just go", "just go go", "kindly", "kindly go", "thanks"]
    assert sentences(written(tmp_path, files)) == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("import <absent.*>;", "there is no absent.gram"),
        ("import <one.secret>;", "no public rule <secret>; make it public"),
        ("import <one.wrod>;", "did you mean 'word'"),
        ("import <one>;", r"write import <one\.\*>"),
        ("import <../one.*>;", "not a grammar's name"),
        ("import <one.*>; import <two.*>; <t> = <word>;", "write <one.word> or <two.word>"),
        ("<t> = a <u> = b;", "lacks its ';'"),
        ("<s> = b;", "already defined on line 1"),
        ("<NULL> = b;", "built in"),
        ("<t> = a | ;", "write <NULL> for nothing"),
        ("<t> = [a;", "expected ']'"),
        ('<t> = "a;', "not closed"),
        ("<t> = a /* b;", "not closed"),
        ("<t> = a /2/ | b;", "at the start of an alternative"),
        ("<t> = /2/ a | b;", "every alternative or to none"),
        ("<t> = /nan/ a;", "must be a number"),
        ("<t> = a", "expected ';', found the end of the file"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, line, cause):
    other = "public <word> = a; <secret> = b;"
    files = {"g.gram": f"public <s> = a;\n{line}", "one.gram": other, "two.gram": other}
    with pytest.raises(RescoreError, match=rf"g\.gram:2: .*{cause}"):
        read_rules(written(tmp_path, files))


def test_a_mistake_in_an_imported_file_names_that_file(tmp_path):
    files = {"g.gram": "import <one.*>; public <s> = <a>;", "one.gram": "\npublic <a> = <b>;"}
    with pytest.raises(RescoreError, match=r"one\.gram:2: 'b' has no rule"):
        grammar_from_rules(read_rules(written(tmp_path, files)))


def test_a_grammar_needs_a_public_rule():
    with pytest.raises(RescoreError, match="no public rule"):
        read_jsgf("<s> = a;", "g.gram")


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("cards", "ace of spades two hearts", "of spades"),
        ("dialog", "deposit one two point five", "deposit point"),
        ("goforward", "go backward two meters", "go two forward"),
        ("polite", "could you please thank you", "could please"),
        ("right_recursion_53", "two hundred meter equal to how many mile", "two meter equal to"),
        ("test", "oh mighty computer stop stop thank you", "stop and"),
        ("weights", "one zero zero", "two"),
    ],
)
def test_the_grammars_of_cmu_sphinx(data, name, inside, outside):
    rules = read_rules(data / "formats" / "jsgf" / f"{name}.gram")
    parser = Parser(grammar_from_rules(rules, strict=True))
    assert all(parser.parse([inside.split(), *(words for words, _ in listed_sentences(rules, 3))]))
    assert parser.parse([outside.split()]) == [None]
