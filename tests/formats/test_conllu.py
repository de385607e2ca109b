import gzip

import conllu
import pytest
from hypothesis import given
from hypothesis import strategies as st
from treebanks import random_trees, tree

from rescore.core.errors import RescoreError
from rescore.dependencies import Token, tokens_from_tree, tree_from_tokens
from rescore.formats.trees.treebank import read_trees


def sentence(*rows):
    fields = (row.split() for row in rows)
    return "".join(f"{n}\t{w}\t_\t{t}\t_\t_\t{h}\t{r}\t_\t_\n" for n, w, t, h, r in fields)


WANT = sentence("1 i PRON 2 nsubj", "2 want VERB 0 root", "3 a DET 4 det", "4 seat NOUN 2 obj")
WANT_TREE = tree("(root (nsubj> (PRON i)) (VERB want) (<obj (det> (DET a)) (NOUN seat)))")


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "trees"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trees(path)

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        f"# text = i want a seat\n{WANT}\n\n{WANT}",
        f"{WANT}\n{WANT}".replace("\n", "\r\n").encode("utf-16"),
        f"{WANT} \n{WANT}".replace("\t", "  "),
        gzip.compress(f"{WANT}\n{WANT}".encode(), mtime=0),
        f"{sentence('1-2 iwant _ _ _')}{WANT}{sentence('4.1 go VERB _ _')}\n{WANT}",
    ],
)
def test_forms_of_a_file(read, content):
    assert read(content) == [WANT_TREE, WANT_TREE]


def test_crossing_arcs_are_lifted_counted_and_restored(read, caplog):
    rows = "1 show VERB 0 root", "2 flights NOUN 1 obj", "3 please INTJ 1 discourse"
    (found,) = read(sentence(*rows, "4 home NOUN 2 nmod"))
    assert [child.label for child in found.children] == ["VERB", "<obj", "<discourse", "<nmod^obj"]
    assert tokens_from_tree(found)[3] == Token("home", "NOUN", 1, "nmod")
    assert "1 of 1 sentences have crossing arcs" in caplog.text


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (WANT + WANT, 5, "a blank line must end each sentence"),
        (WANT.replace("\t4\tdet", "\t9\tdet"), 3, "the head is 9"),
        (WANT.replace("\t4\tdet", "\t_\tdet"), 3, "has no head"),
        (WANT.replace("\t4\tdet", "\tx\tdet"), 3, "'x'"),
        (WANT.replace("\t4\tdet", "\t0\tdet"), 1, "2 words with head 0"),
        (WANT.replace("\t2\tobj", "\t3\tobj"), 3, "cycle"),
        (WANT + "5\tnow\n", 5, "found 2"),
        ("\n", None, "no trees"),
    ],
)
def test_mistakes_name_their_line(read, content, line, cause):
    with pytest.raises(RescoreError, match=cause) as caught:
        read(content)
    assert caught.value.line == line


@given(st.integers(0, len(WANT)), st.binary(max_size=3), st.integers(0, 3))
def test_damage_gives_only_our_error(read, place, inserted, cut):
    try:
        trees = read(WANT.encode()[:place] + inserted + WANT.encode()[place + cut :])
    except RescoreError as error:
        assert error.path is not None
    else:
        assert all(found.words for found in trees)


def test_a_folder_mixes_formats_and_names_what_it_skips(tmp_path, caplog):
    (tmp_path / "a.ptb").write_text("(S (NN go))\n")
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "part.txt").write_text(WANT)
    (tmp_path / "LICENSE.txt").write_text("Free to use (see below).\n")
    assert read_trees(tmp_path) == [tree("(S (NN go))"), WANT_TREE]
    assert "LICENSE.txt" in caplog.text


@given(st.permutations(range(7)), st.lists(st.integers(0, 100), min_size=7, max_size=7))
def test_any_analysis_keeps_its_words_and_relations(order, choices):
    governors = {p: order[choices[n] % n] if n else -1 for n, p in enumerate(order)}
    tokens = [Token(f"w{p}", "X", governors[p], f"r{p}") for p in range(7)]
    converted = tree_from_tokens(tokens)
    restored = tokens_from_tree(converted)
    assert [t._replace(governor=0) for t in restored] == [t._replace(governor=0) for t in tokens]
    if not any("^" in node.label for node in converted.nodes()):
        assert restored == tokens


@given(random_trees)
def test_ill_formed_trees_still_give_one_root(random_tree):
    tokens = tokens_from_tree(random_tree)
    assert tuple(token.word for token in tokens) == random_tree.words
    assert sum(token.governor == -1 for token in tokens) == 1


def test_atis_arcs_come_back_as_the_conllu_package_reads_them(data):
    path = data / "atis-ud" / "dev.conllu"
    wanted = [
        [Token(w["form"], w["upos"], w["head"] - 1, w["deprel"]) for w in words]
        for words in conllu.parse(path.read_text())
    ]
    assert [tokens_from_tree(found) for found in read_trees(path)] == wanted
