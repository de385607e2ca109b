import pytest

from rescore.core.tree import Parse
from rescore.dependencies import Token, tree_from_tokens
from rescore.formats.trees.brackets import read_brackets
from rescore.scorers.attachment.scorer import AttachmentScorer, postmodifiers
from rescore.scorers.attachment.settings import KankeiSettings
from rescore.scorers.base import Candidate, Corpus, Example, Group

HIGH = "(S (NP (PRP I)) (VP (VBD {}) (NP (DT the) (NN box)) (PP (IN {}) (NP (DT a) (NN car)))))"
LOW = "(S (NP (PRP I)) (VP (VBD {}) (NP (NP (DT the) (NN box)) (PP (IN {}) (NP (DT a) (NN car))))))"


@pytest.fixture
def tree(tmp_path):
    def read(text):
        (tmp_path / "tree").write_text(text)
        return read_brackets(tmp_path / "tree")[0]

    return read


def found_in(tree):
    return [" ".join(word or "_" for word in case) for case in postmodifiers(tree)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HIGH.format("put", "on"), ["put box on car V"]),
        (LOW.format("put", "on"), ["put box on car N"]),
        ("(VP (VP (V put) (NP (N it))) (PP-LOC (P on) (NP (N top))))", ["put it on top V"]),
        ("(VP put (NP the box) (PP on (NP the car)))", ["put box on car V"]),
        ("(VP (VB go) (PP (IN from) (PP (IN under) (NP (NN bed)))))", ["go _ from bed V"]),
        ("(VP (VB move) (NP (PRP it)) (ADVP (RB right) (RB now)))", ["move it right now V"]),
        ("(VP (VB take) (NP (NP (NN road)) (ADVP (RB there))))", ["take road there _ N"]),
        (
            "(S (NP (NP (NNS cars)) (PP (IN at) (NP (NNP Avon)))) (VP (VBP go) (RB now)))",
            ["_ cars at Avon N", "go _ now _ V"],
        ),
        ("(S (PP (IN at) (NP (NN noon))) (VP (VB go)))", []),
        ("(IN:GO go (SL:PLACE to town))", []),
    ],
)
def test_phrase_structure(tree, text, expected):
    assert found_in(tree(text)) == expected


@pytest.mark.parametrize(("governor", "relation", "site"), [(0, "obl", "V"), (1, "nmod", "N")])
def test_dependencies(governor, relation, site):
    tokens = [
        Token("show", "VERB", -1, "root"),
        Token("flights", "NOUN", 0, "obj"),
        Token("to", "ADP", 3, "case"),
        Token("boston", "PROPN", governor, relation),
    ]
    assert found_in(tree_from_tokens(tokens)) == [f"show flights to boston {site}"]


@pytest.mark.parametrize("copies", [1, 30])
def test_prefers_the_parse_that_attaches_as_training_did(tree, copies):
    trees = [tree(HIGH.format("put", "on")), tree(LOW.format("saw", "of"))] * copies
    corpus = Corpus([Example(one.words, one) for one in trees])
    scorer = AttachmentScorer.from_state(AttachmentScorer.fit(corpus, KankeiSettings()).to_state())
    for words, sign in (("puts", "on"), 1), (("sees", "of"), -1):
        rivals = [tree(shape.format(*words)) for shape in (HIGH, LOW)]
        candidates = [Candidate(one.words, Parse(one, -1.0, 7)) for one in rivals]
        high, low, unparsed = scorer.score([Group("u", [*candidates, Candidate(())])])["attachment"]
        assert sign * high > unparsed == 0 > sign * low


def test_trees_without_ambiguous_attachments_give_no_scorer(tree):
    plain = tree("(VP (VB go) (PP (TO to) (NP (NN town))))")
    corpus = Corpus([Example(plain.words, plain), Example(("go",))])
    assert AttachmentScorer.fit(corpus, KankeiSettings()) is None
