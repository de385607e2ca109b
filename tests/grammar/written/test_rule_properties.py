import math
from contextlib import suppress

import nltk
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from written_rules import all_strings, listed_sentences, parser_of, rules_of

from rescore.core.errors import RescoreError
from rescore.formats.rules import read_rules
from rescore.grammar.written import grammar_from_rules

LONGEST = 4
STRINGS = all_strings("ab", LONGEST)


def grammars(tags):
    def larger(parts):
        shapes = ["{} {}", "{} {}", "({} | {})", "[{}] {}", "({})+", "({})*"]
        shapes += [f"({{}}) {{{{{tag}}}}}" for tag in tags]
        return st.builds(str.format, st.sampled_from(shapes), parts, parts)

    leaves = st.sampled_from(["a", "b", "a", "b", "<s>", "<t>", "<u>", "<NULL>", "<VOID>"])
    body = st.recursive(leaves, larger, max_leaves=5)
    layout = "public <s> = {} | {}; <t> = {} | {}; <u> = {};"
    return st.builds(layout.format, body, body, body, body, body)


@settings(max_examples=150)
@given(grammars("xy"), st.booleans(), st.lists(st.sampled_from(STRINGS), max_size=5))
def test_a_listed_sentence_gets_a_meaning_that_the_rules_give_it(text, strict, transcripts):
    listed = listed_sentences(rules_of(text), LONGEST)
    assume(listed)
    parser = parser_of(text, map(" ".join, transcripts), strict)
    sentences = sorted({words for words, _ in listed})
    for words, found in zip(sentences, parser.parse(sentences), strict=True):
        assert (found.tree.words, found.meaning) in listed
        assert found.tree.words == words


@given(grammars("x"))
def test_within_a_tag_the_language_is_exactly_the_written_one(text):
    text = text.replace("public <s>", "public <top> = <s> {x}; <s>")
    listed = {words for words, _ in listed_sentences(rules_of(text), LONGEST)}
    assume(listed)
    parses = parser_of(text).parse(STRINGS)
    assert {words for words, found in zip(STRINGS, parses, strict=True) if found} == listed


@given(grammars("x"))
def test_robust_mode_parses_everything_with_probabilities_that_sum_to_at_most_one(text):
    assume(listed_sentences(rules_of(text), LONGEST))
    parses = parser_of(text, ["a c b"], strict=False).parse(all_strings("abc", 3))
    assert all(parses)
    assert 0 < sum(math.exp(found.logprob) for found in parses) <= 1


def test_where_no_sibling_is_shared_the_probabilities_are_nltks():
    text = """S -> NP VP [1.0]
        NP -> 'i' [0.3] | Det N [0.5] | NP PP [0.2]
        VP -> V NP [0.6] | VP PP [0.4]
        PP -> 'with' NP [1.0]
        Det -> 'a' [1.0]
        N -> 'man' [0.7] | 'scope' [0.3]
        V -> 'saw' [1.0]"""
    words = ["i", "saw", "a", "man", "with", "a", "scope"]
    theirs = next(nltk.ViterbiParser(nltk.PCFG.fromstring(text)).parse(words))
    (ours,) = parser_of(text).parse([words])
    assert math.exp(ours.logprob) == pytest.approx(theirs.prob())
    assert [node.label for node in ours.tree.nodes()] == [t.label() for t in theirs.subtrees()]


SAMPLES = [
    b"%start S\nS -> ^A[N=?n, +W] ('b' | A/?x)* {t=} [0.5] | [A] [0.5]\nA[N=[P=1]] -> 'a'\nA/A ->",
    b'#JSGF V1.0 UTF-8;\ngrammar g; // c\npublic <s> = /1/ <g.t>+ {x} | /2/ ["a b"];\n<t> = a*;',
]
damage = st.binary(max_size=2) | st.sampled_from([bytes([b]) for b in b"()[]{}<>/|*+?^'\"\\=;#\n0"])


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 90), damage), max_size=3))
def test_damaged_rules_give_only_the_projects_own_error(tmp_path, content, edits):
    for position, replacement in edits:
        content = content[:position] + replacement + content[position + 1 :]
    (tmp_path / "g").write_bytes(content)
    with suppress(*([RescoreError] if edits else [])):
        assert grammar_from_rules(read_rules(tmp_path / "g")).categories


def test_the_deepest_nesting_that_is_read_also_compiles():
    text = "public <s> = " + "[a " * 32 + "b" + "] {x}" * 32 + " | " + "[a " * 50 + "]" * 50 + ";"
    assert all(parser_of(text).parse([["a"] * 50, ["a"] * 32 + ["b"]]))
