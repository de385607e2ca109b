import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.errors import RescoreError
from rescore.core.tree import Tree
from rescore.formats.trees.brackets import format_tree, read_brackets

NAMES = st.text("abé[]$<-.", min_size=1, max_size=4)
TREES = st.recursive(
    st.builds(Tree, NAMES, st.tuples(NAMES)),
    lambda trees: st.builds(
        Tree, NAMES, st.lists(trees | NAMES, min_size=1, max_size=3).map(tuple)
    ),
    max_leaves=8,
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "trees"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_brackets(path)

    return write_and_read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(S\n  (NP-SBJ we)\r\n\n  (VP go))(S (X [))", ["(S (NP-SBJ we) (VP go))", "(S (X [))"]),
        ("*x* notice *x*\n( (S (NP we)) )", ["(S (NP we))"]),
        ("( (NP we) (. .) )", ["(ROOT (NP we) (. .))"]),
        ("(S (NP-SBJ-1 we) (VP go (S (NP (-NONE- *-1)))))", ["(S (NP-SBJ we) (VP go))"]),
        ("(A-1 we)", ["(A-1 we)"]),
        ("# one\n(S a)\n# two (of 2)\n(S (#\n# ))", ["(S a)", "(S (# #))"]),
        ("My trees\n\n(S a)", ["(S a)"]),
        ("[IN:GO to [SL:TO a[1] :) ] ]", ["(IN:GO to (SL:TO a[1] :-RRB-))"]),
        ("[go to [place the [kind bank]]]", ["(go to (place the (kind bank)))"]),
        ("[IN:GO to [noise] it ]", ["(IN:GO to [noise] it)"]),
        ("Go!\tGo !\t[IN:GO Go ! ]\n(a) b\ta b\t[IN:B a b ]", ["(IN:GO Go !)", "(IN:B a b)"]),
        ("domain\tutterance\tparse\nmap\tGo\t[IN:GO Go ]", ["(IN:GO Go)"]),
        ('"[IN:GO say ""go"" ]"\n[IN:GO go ]', ['(IN:GO say "go")', "(IN:GO go)"]),
    ],
)
def test_layouts(read, text, expected):
    assert [format_tree(tree) for tree in read(text)] == expected


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "no trees"),
        ("just words", 1, "expected a tree"),
        ("(S a)\n(S (NP b)\n", 2, "never ends"),
        ("[IN:A a\n[IN:B b ]", 1, "never ends"),
        ("(S a)\n(S b))", 2, "outside any tree"),
        ("(S a)\nwords\n(S b)", 2, "outside any tree"),
        ("(S a)\n(S (NP))", 2, "no words"),
        ("(S ((NP a)))", 1, "no label"),
        ("(S " * 1000, 1, "nest more than"),
    ],
)
def test_faults_are_named_with_their_line(read, text, line, cause):
    with pytest.raises(RescoreError, match=cause) as caught:
        read(text)
    assert caught.value.line == line


@given(st.lists(TREES, min_size=1, max_size=3))
def test_round_trip(read, trees):
    assert read("\n".join(map(format_tree, trees))) == trees
    assert [Tree.from_lists(tree.to_lists()) for tree in trees] == trees


@given(st.binary(max_size=30) | st.text('()[] a\n\t#"', max_size=30))
def test_damage_gives_trees_with_words_or_our_own_error(read, content):
    try:
        trees = read(content)
    except RescoreError:
        return
    assert all(node.words for tree in trees for node in tree.nodes())


def test_gum_reads_as_in_nltk(data):
    nltk = pytest.importorskip("nltk")
    path = data / "gum" / "GUM_bio_padalecki.ptb"
    theirs = [nltk.Tree.fromstring(text) for text in path.read_text().strip().split("\n\n")]
    assert [nltk.Tree.fromstring(format_tree(tree)) for tree in read_brackets(path)] == theirs
