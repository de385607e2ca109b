import json

import numpy as np
import pytest
from treebanks import attachment_treebank, tree

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.tree import Parse
from rescore.disambiguation.evaluation import evaluate_trees
from rescore.disambiguation.reranker import Reranker
from rescore.disambiguation.settings import RerankSettings
from rescore.disambiguation.training import cross_parse, held_out_table, train_reranker
from rescore.experiment.papers.treebank import paper_tables
from rescore.formats.trees.brackets import format_tree
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.treebank import grammar_from_trees
from rescore.scorers.scorer_set import ScorerSet
from rescore.tuning.folds import block_folds

TRAIN, TEST = attachment_treebank(100), attachment_treebank(30, seed=1)
PLAIN = GrammarSettings(refine=False)


@pytest.fixture(scope="module")
def parser():
    return Parser(grammar_from_trees(TRAIN, PLAIN))


def train(trees=TRAIN, **settings):
    chosen = {"k": 4, "scorers": {"collocation": None}} | settings
    return train_reranker(trees, PLAIN, Classes(), RerankSettings(**chosen))


@pytest.mark.parametrize("method", ["hill_climb", "log_linear", "expected_loss"])
def test_reranking_learns_what_the_grammar_cannot(parser, method):
    figures, sign_test = evaluate_trees(parser, train(method=method), TEST, "dev")
    grammar, reranked, oracle = (row[1] for row in figures.rows)
    assert grammar < 70
    assert reranked == oracle == 100
    assert sign_test.rows[0][2:4] == [0, round(30 * (100 - grammar) / 100)]


def test_fixed_weights_are_kept(parser):
    reranker = train(method="fixed", weights={"grammar": -1.0})
    words = [TEST[0].words]
    assert reranker.weights == {"grammar": -1, "collocation": 0}
    assert reranker.rerank(parser, words)[0].logprob == parser.kbest(words, 4)[0][-1].logprob
    assert train(method="hill_climb", weights={"grammar": 2.0}).weights["grammar"] == 2


def test_a_misspelt_weight_gets_a_suggestion():
    with pytest.raises(RescoreError, match="did you mean 'grammar'"):
        train(weights={"gramar": 1.0})


def test_long_and_empty_sentences_keep_their_places(parser):
    long = ("we", "eat", "rice", "with", "forks", "with", "beans")
    lists = train(max_words=5).kbest(parser, [long, (), "we eat rice with forks"])
    assert lists[:2] == [parser.parse([long]), []]
    assert len(lists[2]) > 1


def test_broken_dependency_trees_come_last():
    headless = Parse(tree("(root (NOUN day) (<obl (case> (ADP after))))"), -1.0, 2)
    sound = Parse(tree("(root (NOUN day) (<advmod (ADV after)))"), -9.0, 2)
    reranker = Reranker(2, 40, ScorerSet(), {"grammar": 1.0})
    assert reranker.order([[headless, sound]]) == [[sound, headless]]


def test_too_little_to_learn_from_gives_no_reranker(caplog):
    assert train(k=1) is None
    assert train(TRAIN[:1]) is None
    assert train(TRAIN[:3]) is None
    assert train(max_words=2) is None
    assert "too few" in caplog.text


def test_no_training_score_has_seen_its_own_sentence():
    trees = [*TRAIN, tree("(S (ONLY (PRP we)) (VP (VB eat)))")]
    lists = cross_parse(trees, block_folds(101, 5), PLAIN, RerankSettings(k=4))
    assert not lists.exact()[-len(lists.contests[-1].training_scores) :].any()
    others = lists.keep(lists.folds != 4).corpus(Classes())
    assert [example.tree for example in others.examples] == trees[:81]
    assert others.contests == lists.contests[:81]
    table, scores, _ = held_out_table(lists, Classes(), {"rule_cost": None}, enough=30)
    assert len(table) == 41
    assert len(scores) == len(table.values)


def test_the_training_words_are_spread_over_the_treebank():
    lists = cross_parse(TRAIN, block_folds(100, 5), PLAIN, RerankSettings(k=2, training_words=125))
    assert [n for n, contest in enumerate(lists.parsed) if contest] == list(range(0, 100, 4))


def test_the_papers_tables():
    settings = RerankSettings(k=4, scorers={"collocation": None})
    tables = {f.title: f for f in paper_tables(TRAIN[:40], PLAIN, Classes(), settings)}
    weights = {row[0]: row[3] for row in tables["Weight sets"].rows}
    assert weights["Random"] < weights["Grammar alone"] < weights["Hill climbing"]
    assert len(tables["Weight sets: sign tests"].rows) == 15
    assert len(tables["Functions alone"].rows) == 7
    for title in ("GPSM, closed test", "GPSM, open test by rotation"):
        rates = np.array([row[1:] for row in tables[title].rows])
        assert (np.diff(rates) >= 0).all()
        assert rates[:, -1] == pytest.approx(100)
    with pytest.raises(RescoreError, match="needs 20 training trees"):
        paper_tables(TRAIN[:5], PLAIN, Classes(), settings)


def test_train_and_parse_with_default_settings(rescore, tmp_path):
    (tmp_path / "train.trees").write_text("".join(f"{format_tree(t)}\n" for t in TRAIN))
    (tmp_path / "conf.yaml").write_text("train: {trees: train.trees}\n")
    assert rescore("train", tmp_path / "conf.yaml", "-o", tmp_path / "model").exit_code == 0
    sentences = "".join(" ".join(t.words) + "\n" for t in TEST)
    lines = rescore("parse", tmp_path / "model", "--jsonl", stdin=sentences).stdout.splitlines()
    assert [json.loads(line)["tree"] for line in lines] == [t.to_lists() for t in TEST]
