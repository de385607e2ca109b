"""Grammars from trees."""

import math

import pytest

from rescore.core.errors import RescoreError
from rescore.formats.trees.brackets import format_tree, read_brackets
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.treebank import grammar_from_trees

PENN = "(S (NP-SBJ (DT the) (NN dog)) (VP (VBD saw) (NP (NN rain))))"


@pytest.fixture
def parser_of(tmp_path):
    def train(text, **settings):
        (tmp_path / "trees").write_text(text)
        trees = read_brackets(tmp_path / "trees")
        return Parser(grammar_from_trees(trees, GrammarSettings(**settings)))

    return train


def test_the_table_of_hirschman_et_al_from_trees(parser_of):
    art, adj, noun, adjunct = "(ART a)", "(ADJ big)", "(NOUN bank)", "(ADJUNCT nearby)"
    sides = [[art, noun], *[[art, adj, noun]] * 2, [art, adj, noun, adjunct], [art, noun, adjunct]]
    parser = parser_of("\n".join(f"(NP {' '.join(side)})" for side in sides), smoothing=0)
    parses = parser.parse(["a bank", "a big bank", "a big bank nearby", "a bank nearby"])
    assert [25 * math.exp(parse.logprob) for parse in parses] == pytest.approx([6, 9, 6, 4])


@pytest.mark.parametrize("copies", [1, 60])
def test_syntax_trees_keep_their_labels_and_the_words_of_the_input(parser_of, copies):
    parser = parser_of(PENN * copies)
    (parse,) = parser.parse(["The zebra saw rain"])
    assert format_tree(parse.tree) == PENN.replace("the", "The").replace("dog", "zebra")
    assert parse.meaning == frozenset()
    assert not parser.grammar.gives_meanings


def test_a_frequent_label_learns_what_it_holds_under_each_parent(parser_of):
    trees = "(S (NP (PRP we)) (VP (V saw) (NP (NN rain))))" * 60
    split, plain = (parser_of(trees, refine=on).parse(["we saw rain"])[0] for on in (True, False))
    assert split.tree == plain.tree
    assert split.logprob - plain.logprob == pytest.approx(math.log(4), abs=0.1)


def test_meaning_trees_have_several_roots_and_give_atoms(parser_of):
    parser = parser_of(
        "[IN:GO drive to [SL:TO [IN:HOME [SL:WHO my ] house ] ] ]\n[IN:STOP stop now ]\n"
    )
    go, stop = parser.parse(["drive to my house", "stop now"])
    assert go.meaning == {"IN:GO", "SL:TO=my_house", "IN:HOME", "SL:WHO=my"}
    assert stop.tree.to_lists() == ["IN:STOP", "stop", "now"]


def test_meaning_trees_need_no_prefixes(parser_of):
    (parse,) = parser_of("[play put on [artist nina simone]]").parse(["put on nina simone"])
    assert parse.meaning == {"play", "artist=nina_simone"}


def test_no_trees():
    with pytest.raises(RescoreError, match="no trees"):
        grammar_from_trees([])


def test_top_is_three_quarters_right_and_the_beam_loses_little(data):
    parser = Parser(grammar_from_trees(read_brackets(data / "top" / "train.trees")))
    dev = read_brackets(data / "top" / "dev.trees")
    found = [parse.tree for parse in parser.parse(tree.words for tree in dev)]
    assert sum(ours == gold for ours, gold in zip(found, dev, strict=True)) >= 0.76 * len(dev)
    exact = parser.kbest([tree.words for tree in dev[::8]], 1)
    assert sum(p[0].tree != ours for p, ours in zip(exact, found[::8], strict=True)) <= 2


def test_every_held_out_sentence_of_gum_gets_a_tree(data):
    held_out, *others = sorted((data / "gum").glob("*.ptb"))
    trees = [tree for path in others for tree in read_brackets(path)]
    sentences = [tree.words for tree in read_brackets(held_out)]
    parses = Parser(grammar_from_trees(trees)).parse(sentences)
    assert [parse.tree.words for parse in parses] == sentences
    labels = {node.label for tree in trees for node in tree.nodes()}
    assert {node.label for parse in parses for node in parse.tree.nodes()} <= labels
