"""`rescore parse` and `rescore grammar`."""

import json
import math

import pytest

from rescore.core.tree import Tree
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.treebank import grammar_from_trees
from rescore.model import Model

TREES = [
    *[["IN:GO", "go", ["SL:TO", "home"]]] * 2,
    ["IN:GO", "go", "home"],
    ["IN:STOP", "stop"],
]


@pytest.fixture
def model(tmp_path):
    grammar = grammar_from_trees(map(Tree.from_lists, TREES), GrammarSettings(smoothing=0))
    Model({"grammar": grammar.to_state()}).save(tmp_path / "model")
    return tmp_path / "model"


def test_every_line_gets_a_line(rescore, model):
    result = rescore("parse", model, stdin="go home\n\nhome go\nstop")
    assert result.stdout.splitlines() == [
        "(IN:GO go (SL:TO home))\t-0.6931\tIN:GO SL:TO=home",
        "",
        "",
        "(IN:STOP stop)\t-1.3863\tIN:STOP",
    ]
    assert "1 of 3 sentences have no parse" in result.stderr


def test_json_lines(rescore, model):
    result = rescore("parse", model, "--jsonl", "--grammar-only", stdin="go home\nhome\n")
    assert list(map(json.loads, result.stdout.splitlines())) == [
        {
            "tree": TREES[0],
            "logprob": pytest.approx(math.log(0.5)),
            "meaning": ["IN:GO", "SL:TO=home"],
        },
        {"tree": None, "logprob": None, "meaning": []},
    ]


def test_k_best(rescore, model):
    line = json.loads(rescore("parse", model, "--jsonl", "-k", 5, stdin="go home").stdout)
    assert [parse["tree"] for parse in line["parses"]] == [line["tree"], TREES[2]]
    text = rescore("parse", model, "-k", 5, stdin="go home\nhome\nstop").stdout
    assert [bool(line) for line in text.splitlines()] == [True, True, False, False, True, False]


def test_a_model_without_a_grammar_is_refused_even_with_no_input(rescore, tmp_path):
    Model({}).save(tmp_path / "empty")
    result = rescore("parse", tmp_path / "empty", stdin="")
    assert (result.exit_code, "has no grammar" in result.stderr) == (2, True)


def test_sample_and_pairs(rescore, model):
    lines = rescore("grammar", "sample", model, "-n", 50).stdout.splitlines()
    assert (len(lines), set(lines)) == (50, {"go home", "stop"})
    pairs = rescore("grammar", "pairs", model, "-n", 50).stdout.splitlines()
    assert pairs == ["<s> go", "<s> stop", "go home", "home </s>", "stop </s>"]


def test_next_words(rescore, model):
    assert rescore("grammar", "next", model).stdout == "go\t0.75\nstop\t0.25\n"
    assert rescore("grammar", "next", model, "go", "home").stdout == "</s>\t1\n"
    result = rescore("grammar", "next", model, "home")
    assert (result.exit_code, "begins with 'home'" in result.stderr) == (2, True)


def test_perplexity(rescore, model):
    plain = rescore("grammar", "perplexity", model, stdin="stop\nhome\n").stdout
    assert plain.startswith("2 sentences, 1 with no parse")
    assert plain.endswith("perplexity 2.00\n")
    with_ids = rescore("grammar", "perplexity", model, "--ids", stdin="a stop\nb home\n").stdout
    assert with_ids == plain


def test_kenlm_reads_the_arpa_model_and_finds_the_grammar_in_it(rescore, model, tmp_path):
    kenlm = pytest.importorskip("kenlm")
    path = tmp_path / "grammar.arpa"
    rescore("grammar", "arpa", model, "-n", 3000, "-o", path)
    assert rescore("grammar", "arpa", model, "-n", 3000).stdout == path.read_text()
    assert 10 ** kenlm.Model(str(path)).score("go home") == pytest.approx(0.75, abs=0.03)
