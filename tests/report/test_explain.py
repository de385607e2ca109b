import json
import re

import pytest
from small_corpus import write_lists


@pytest.fixture
def explain(rescore, finished_run, tmp_path):
    def explain(texts, *options):
        hyps = [(text, {"acoustic": -0.1 * rank}) for rank, text in enumerate(texts)]
        lists = write_lists(tmp_path / "lists.jsonl", {"u": hyps})
        result = rescore("explain", finished_run / "model", lists, "u", *options)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    return explain


def unwrapped(text):
    return " ".join(text.split())


def test_the_verdict_comes_first_and_the_totals_are_the_models(rescore, corpus, finished_run):
    answers = map(json.loads, (finished_run / "test/answers.jsonl").read_text().splitlines())
    answer = next(answer for answer in answers if answer["rank"] > 1 and answer["accepted"])
    arguments = ("explain", finished_run / "model", corpus.parent / "test/nbest.jsonl")
    shown = rescore(*arguments, answer["id"]).stdout
    assert shown.startswith(f"Accepted: the confidence is {answer['confidence']:.2f}")
    assert re.search(rf"#{answer['rank']} \* .* {answer['score']:.2f} ", shown)
    whole = rescore(*arguments, answer["id"], "--all").stdout
    totals, gaps = (
        re.search(r"^total (.*)", text, re.MULTILINE)[1].split() for text in (whole, shown)
    )
    assert totals[0] == f"{answer['score']:.2f}"
    assert float(gaps[0]) == pytest.approx(float(totals[1]) - float(totals[0]), abs=0.02)
    assert f"Meaning: {' '.join(answer['meaning'])}" in shown
    assert "ROOT" in shown
    assert re.search(r"leads #\d by [\d.]+, mostly from \w+", shown)
    assert "the nearest id is 'test001'" in rescore(*arguments, "tset001").stderr


@pytest.mark.parametrize("width", [40, 80])
def test_a_long_list_shows_few_rivals_within_the_width(explain, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    texts = [f"i want tie foot in the north w{n}" for n in range(29)]
    texts.append("i want thai food in the north")
    brief, whole = explain(texts), explain(texts, "--all")
    assert max(map(len, (brief + whole).splitlines())) <= width
    shown = set(re.findall(r"#\d+", brief))
    assert len(shown) == 4
    assert {"#1", "#30"} < shown
    assert len(set(re.findall(r"#\d+", whole))) == 30


def test_a_hallucination_and_an_edit_are_named_with_their_cause(explain):
    loop = "thai food" + " please" * 30
    barred = unwrapped(explain([loop, "thai food please"]))
    assert '#1 is taken for a hallucination and does not compete: it repeats "please" 30' in barred
    assert "is dropped: the recogniser repeats these words 30 times" in unwrapped(explain([loop]))


def test_a_rejection_names_the_doubt(explain):
    assert explain(["i want zzyzx food"]).startswith("Rejected: ")
    assert "'zzyzx'" in unwrapped(explain(["thai food zzyzx"]))
    assert explain([]).startswith("Rejected: the list is empty")


def test_added_class_values_count(explain, tmp_path):
    (tmp_path / "more.yaml").write_text("food: [peruvian]")
    texts = ["i want peruvian food"]
    assert "Meaning: inform.food=peruvian" not in explain(texts)
    assert "Meaning: inform.food=peruvian" in explain(texts, "--classes", tmp_path / "more.yaml")
