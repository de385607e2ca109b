import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.errors import RescoreError
from rescore.core.rules import (
    NAME,
    SLASH,
    Choice,
    Marked,
    Reference,
    Repeat,
    Series,
    Variable,
    Word,
    optional,
    parts_of,
)
from rescore.formats.rules import read_rules
from rescore.formats.rules.cfg import read_cfg

A, B = Reference("A"), Reference("B")


def body(text):
    (rule,) = read_cfg(f"S -> {text}", "g.cfg").rules
    return rule.body


def productions(rule_set):
    def symbols(rule):
        leaves = (part for part in parts_of(rule.body) if not isinstance(part, Series))
        return tuple(p.text if isinstance(p, Word) else nltk.Nonterminal(p.name) for p in leaves)

    return [nltk.Production(nltk.Nonterminal(r.parent.name), symbols(r)) for r in rule_set.rules]


def test_the_atis_grammar_reads_as_in_nltk_although_its_comments_are_latin_1(data):
    path = data / "atis-cfg" / "atis.cfg"
    theirs, ours = nltk.CFG.fromstring(path.read_text("latin-1")), read_rules(path)
    assert productions(ours) == theirs.productions()
    assert ours.starts == (Reference(theirs.start().symbol()),)


def test_probabilities_read_as_in_nltk():
    text = "S -> A B [0.25] | 'a' \\\n \"it's\"[.5] | A[0.25]\nA -> 'a' [1.0]\nB -> [1]"
    theirs = nltk.PCFG.fromstring(text).productions()
    ours = read_cfg(text, "g.cfg")
    assert [rule.weight for rule in ours.rules] == [p.prob() for p in theirs]
    assert [p.rhs() for p in productions(ours)] == [p.rhs() for p in theirs]


symbols = st.sampled_from(["A", "NP-SBJ", "x^y", "N<1>", "'a'", "'#'", '"o\'c"', "'|'", "'->'"])


@given(st.lists(st.lists(st.lists(symbols, max_size=4), min_size=1, max_size=3), min_size=1))
def test_random_grammars_read_as_in_nltk(lines):
    text = "\n".join("A -> " + " | ".join(map(" ".join, line)) for line in lines)
    assert productions(read_cfg(text, "g.cfg")) == nltk.CFG.fromstring(text).productions()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A [B]", Series((A, optional(B)))),
        ("A B?", Series((A, optional(B)))),
        ("(A | B)+", Repeat(Choice((A, B)))),
        ("(A [3] | B [1])*", optional(Repeat(Choice((A, B), (3, 1))))),
        ("'new york' {=nyc}  # a comment", Marked(Series((Word("new"), Word("york"))), ("=nyc",))),
        ("^^A ^B", Series((Marked(A, head=2), Marked(B, head=1)))),
        ("“a”", Word("a")),
        ("A[+WH, N=?n,]", Reference("A", (("N", Variable("n")), ("WH", "True")))),
        ("A[AGR=[P=3, N='sg']]", Reference("A", (("AGR", (("N", "sg"), ("P", "3"))),))),
        ("A/B", Reference("A", ((SLASH, ((NAME, "B"),)),))),
        ("A/?x", Reference("A", ((SLASH, ((NAME, Variable("x")),)),))),
    ],
)
def test_notation(text, expected):
    assert body(text) == expected


def test_a_line_that_starts_with_a_bar_continues_the_rule():
    assert [r.body for r in read_cfg("S->A # first\n# second\n\n  | B", "g.cfg").rules] == [A, B]


@pytest.mark.parametrize(
    ("tag", "atoms"),
    [
        ("{city = new york}", ("city=new_york",)),
        ('{city="new york";}', ("city=new_york",)),
        ("{inform food=thai, area=}", ("inform", "food=thai", "area=")),
        ("{a} {b}", ("a", "b")),
        ("{turn on}", ("turn_on",)),
    ],
)
def test_tags_become_atoms(tag, atoms):
    assert body(f"A {tag}") == Marked(A, atoms)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("A B", "expected '->' after 'A'"),
        ("A -> 'a", "quote is not closed"),
        ("A -> (B", r"expected '\)' for the '\(' of line 2"),
        ("A -> B)", "the end of the rule"),
        ("A -> B C -> D", "a second '->'"),
        ("A -> B [0,5]", "must be a number"),
        ("A -> B [-1]", "from 1e-50"),
        ("A -> B [0.5] | C", "every alternative or to none"),
        ("A -> {x} B", "must follow"),
        ("A -> B {x", "ends with '}'"),
        ("A -> B {=}", "needs a name or a value"),
        ("A -> B[C]", "needs a space"),
        ("A[N=1, N=2] -> B", "given twice"),
        ("A[SEM=<walk(x)>] -> B", "formulas"),
        ("%begin A", "'start'"),
        ("A -> " + "(" * 5000, "nest more than 50"),
        ("A -> B" + "[F=" * 5000, "nest more than 50"),
        ("A -> B" + "/B" * 5000, "nest more than 50"),
        ("A -> B" + "*" * 5000, "nest more than 100"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_line(line, cause):
    with pytest.raises(RescoreError, match=rf"^g\.cfg:2: .*{cause}"):
        read_cfg(f"S -> A\n{line}\n", "g.cfg")


@pytest.mark.parametrize(
    "content",
    [
        "S -> 'café'\r\n".encode("utf-8-sig"),
        "S -> 'café'\n".encode("utf-16"),
        "S -> 'cafe\u0301'".encode(),
        "# -*- coding: cp1252 -*-\nS -> 'café'".encode("cp1252"),
    ],
)
def test_encodings(tmp_path, content):
    (tmp_path / "g").write_bytes(content)
    assert read_rules(tmp_path / "g").rules[0].body == Word("café")


def test_the_code_page_of_a_word_is_not_guessed(tmp_path):
    (tmp_path / "g").write_bytes("S -> A\nA -> 'café'".encode("latin-1"))
    with pytest.raises(RescoreError, match=r"g:2: the encoding is not UTF-8.*coding: cp1252"):
        read_rules(tmp_path / "g")
