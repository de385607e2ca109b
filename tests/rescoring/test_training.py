import json
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from small_corpus import table_rows, write_lists

from rescore import Hypothesis, Model, NBestList, Tree, read_lists
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.utterance import Utterance
from rescore.training.data import TrainingData
from rescore.training.fitting import without
from rescore.training.full_system import is_significant_gain

QUICK = ("--set", "tuning.data=dev")


@pytest.fixture
def train(rescore, corpus, tmp_path):
    def train(*settings, config=corpus):
        options = [part for setting in settings for part in ("--set", setting)]
        result = rescore("train", config, "-o", tmp_path / "model", *QUICK, *options)
        assert result.exit_code == 0, result.output
        return Model.load(tmp_path / "model")

    return train


@pytest.fixture
def tiny(tmp_path):
    """Writes a dev split from {id: (transcript, hypotheses)} and returns its configuration."""

    def tiny(utterances, more=""):
        lists = {id: hyps for id, (_, hyps) in utterances.items() if hyps is not None}
        write_lists(tmp_path / "lists.jsonl", lists)
        (tmp_path / "text").write_text("".join(f"{id} {u[0]}\n" for id, u in utterances.items()))
        (tmp_path / "c.yaml").write_text(f"dev: {{nbest: lists.jsonl, text: text}}\n{more}")
        return tmp_path / "c.yaml"

    return tiny


def heard(*texts, context=()):
    hyps = [Hypothesis(text, {"acoustic": -0.1 * rank}) for rank, text in enumerate(texts)]
    return NBestList("u", hyps, context)


def test_each_step_helps_on_the_test_split(finished_run):
    rows = table_rows(finished_run, "test:")
    assert rows["Full"]["Score"] >= rows["D"]["Score"] - 2 > rows["A"]["Score"] + 5
    assert rows["Full"]["WER"] < rows["A"]["WER"] - 5


def test_the_report_agrees_with_scoring_the_saved_models_output(rescore, corpus, finished_run):
    answers = rescore(
        "apply", finished_run / "model", corpus.parent / "test/nbest.jsonl", "--jsonl"
    )
    assert answers.stdout == (finished_run / "test/answers.jsonl").read_text()
    meanings = dict(line.split(" ", 1) for line in (corpus.parent / "test/meaning").open())
    gains = [
        1 if set(a["meaning"]) == set(meanings[a["id"]].split()) else -1
        for a in map(json.loads, answers.stdout.splitlines())
        if a["accepted"]
    ]
    assert table_rows(finished_run, "test:")["Full"]["Score"] == pytest.approx(
        100 * sum(gains) / 60
    )


def test_the_test_split_has_no_effect_on_the_model(rescore, corpus, finished_run, tmp_path):
    command = [sys.executable, "-m", "rescore", "train", corpus, "-o", tmp_path, "--set", "test="]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        assert (
            path.read_bytes() == (finished_run / "model" / path.relative_to(tmp_path)).read_bytes()
        )


def test_one_list_at_a_time_equals_many_at_once(corpus, finished_run):
    model, lists = (
        Model.load(finished_run / "model"),
        list(read_lists(corpus.parent / "dev/nbest.jsonl")),
    )
    for together, nbest in zip(model.rescore_all(lists), lists, strict=True):
        assert together == model.rescore(nbest)
        assert together.totals[together.rank - 1] == together.score


@pytest.mark.parametrize("text", ["play some loud music", "the wind blows south of here today", ""])
def test_speech_outside_the_domain_is_rejected_though_it_has_no_rival(finished_run, text):
    model = Model.load(finished_run / "model")
    assert not model.rescore(heard(text)).accepted
    assert model.rescore(heard("thai food please")).accepted


def test_a_value_absent_from_training_is_answered(finished_run):
    result = Model.load(finished_run / "model").rescore(heard("i want basque food"))
    assert result.meaning == ("inform.food=basque",)


def test_a_meaning_that_no_hypothesis_has_can_win_unless_that_is_turned_off(train):
    nbest = heard("cube in food please", "cube in foot please")
    assert train().rescore(nbest).meaning == ("inform.food=cuban",)
    assert train("answers.unsupported=no").rescore(nbest).meaning != ("inform.food=cuban",)


def test_a_dearer_mistake_and_a_band_both_hold_answers_back(corpus, train):
    lists = list(read_lists(corpus.parent / "test/nbest.jsonl"))
    for result in train("rejection.wrong_cost=99").rescore_all(lists):
        assert result.accepted == (result.confidence >= 0.99)
    results = list(train("rejection.confirm=[0.2, 0.99]").rescore_all(lists))
    assert any(result.confirm for result in results)
    for result in results:
        assert result.confirm == (0.2 <= result.confidence < 0.99)
        assert not (result.confirm and result.accepted)


def test_the_wer_objective_never_rejects(train):
    assert train("objective=wer").rescore(heard("play some loud music")).accepted


def test_fixed_weights_and_threshold_give_the_papers_rule(train):
    fixed = ("weights={acoustic: 1, parse: 2}", "tuning.method=fixed", "rejection.threshold=-2")
    model = train(*fixed, "n=2")
    result = model.rescore(heard("tie food please", "thai food please", "thank you good bye"))
    assert (result.rank, result.accepted) == (2, True)
    assert result.score == pytest.approx(-0.1 + 2 * model.parse([result.text])[0].score)
    doubtful = model.rescore(heard("thai blue number food"))
    assert doubtful.accepted is (model.parse([doubtful.text])[0].score >= -2) is False


def test_with_strict_rules_meanings_come_from_the_parsed_transcripts(rescore, tiny, tmp_path):
    (tmp_path / "g.cfg").write_text("S -> 'lights' 'on' {on}")
    utterances = {
        "a": ("lights on", [("lamp on", {"am": 0}), ("lights on", {"am": -1})]),
        "b": ("on lights", [("on lights", {"am": 0})]),
    }
    config = tiny(utterances, "grammar: {rules: g.cfg, strict: true}")
    result = rescore("run", config, "-o", tmp_path / "out")
    assert "The grammar parses 33.3% of the hypotheses" in result.stderr
    rows = table_rows(tmp_path / "out", "dev:")
    assert [rows[name]["Correct"] for name in "AB"] == [0, 50]
    assert rows["B"]["No answer"] == 50


def test_without_a_gain_the_recognisers_order_is_kept_and_that_is_said(rescore, tiny, tmp_path):
    hyps = [("go on", {"am": -2}), ("no on", {"am": -1})]
    result = rescore(
        "train", tiny({f"u{n}": ("go on", hyps) for n in range(9)}), "-o", tmp_path / "m"
    )
    assert "the recogniser's order is kept" in result.stderr
    nbest = NBestList("u", [Hypothesis("no on", {"am": -9}), Hypothesis("go on", {"am": 0})])
    assert Model.load(tmp_path / "m").rescore(nbest).rank == 1


def test_with_dev_alone_no_scorer_sees_the_transcripts_that_it_scores(rescore, tiny, tmp_path):
    # Each word occurs once, so only a scorer that has seen the answer could find it.
    utterances = {
        f"u{n}": (f"w{n}{n % 2}", [(f"w{n}{k}", {"am": 0}) for k in range(2)]) for n in range(40)
    }
    rescore("run", tiny(utterances), "-o", tmp_path / "out")
    assert table_rows(tmp_path / "out", "dev:")["Full"]["WER"] >= 40


def test_missing_and_empty_lists_count_as_deletions_and_no_answer(rescore, tiny, tmp_path):
    utterances = {"a": ("go", [("go", {"am": 0})]), "b": ("x y", None), "c": ("z", [])}
    result = rescore("run", tiny(utterances, "objective: sentence"), "-o", tmp_path / "out")
    assert "no N-best list for 1 of 3" in result.stderr
    first = table_rows(tmp_path / "out", "dev:")["A"]
    assert (first["WER"], first["No answer"]) == pytest.approx((75, 200 / 3))
    applied = rescore("apply", tmp_path / "out/model", tmp_path / "lists.jsonl")
    assert applied.stdout.splitlines()[1:] == ["c"]


def test_one_utterance_with_no_scores_and_an_emptied_reference_is_enough(rescore, tiny, tmp_path):
    config = tiny({"a": ("[noise]", [("go", {}), ("", {})])}, "normalise: {drop: ['[noise]']}")
    assert rescore("run", config, "-o", tmp_path / "out").exit_code == 0
    assert (tmp_path / "out/dev/text.rescored").read_text() == "a\n"


def test_normalising_is_stored_in_the_model_and_the_text_stays_as_given(train):
    model = train("normalise={case: lower, drop: [uh]}")
    result = model.rescore(heard("UH Thai FOOD please"))
    assert (result.text, result.meaning) == ("UH Thai FOOD please", ("inform.food=thai",))


def test_a_very_long_hypothesis_is_scored(finished_run):
    text = " ".join(f"thai food w{number}" for number in range(700))
    result = Model.load(finished_run / "model").rescore(heard(text))
    assert (result.rank, len(result.text.split())) == (1, 2100)


def test_a_recognisers_score_may_have_one_of_our_names(tiny, train):
    config = tiny(
        {"a": ("go", [("no", {"words": 1, "ngram": 2}), ("go", {"words": 3, "ngram": 4})])}
    )
    model = train(
        "weights.input_words=1", "weights.ngram=0.001", "tuning.method=fixed", config=config
    )
    table = model.score(read_lists(config.with_name("lists.jsonl")))
    assert [table.column(name).tolist() for name in ("input_words", "words")] == [[1, 3], [1, 1]]


@dataclass
class Shortness:
    @dataclass
    class Settings:
        factor: float = 1.0

    factor: float

    @classmethod
    def fit(cls, corpus, settings):
        return cls(settings.factor)

    def score(self, groups):
        return {"short": [-self.factor * len(c.words) for g in groups for c in g.candidates]}

    def to_state(self):
        return {"factor": self.factor}

    @classmethod
    def from_state(cls, state):
        return cls(**state)


@pytest.mark.parametrize("name", ["own_scorer:Shortness", "shortness"])
def test_a_users_scorer_plugs_in_by_path_or_entry_point(train, tmp_path, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "own_scorer", sys.modules[__name__])
    package = tmp_path / "own-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: own\nVersion: 1\n")
    (package / "entry_points.txt").write_text(
        "[rescore.scorers]\nshortness = own_scorer:Shortness\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    model = train(f"scorers.{name}.factor=3", "weights.short=1", "tuning.method=fixed")
    assert model.rescore(heard("a b c", "a b")).score == -6


def test_the_ablation_has_a_row_for_each_part(rescore, corpus, tmp_path):
    rescore("run", corpus, "-o", tmp_path, "--ablation", *QUICK, "--set", "scorers=[ngram]")
    rows = table_rows(tmp_path, "Ablation")
    assert list(rows) == [
        "nothing",
        "parse score",
        "ngram",
        "pooled answers",
        "unsupported answers",
    ]
    for name in list(rows)[1:]:
        change = rows[name]["Score"] - rows["nothing"]["Score"]
        assert rows[name]["Change in score"] == pytest.approx(change)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["train=", "dev="], "there is nothing to train on"),
        (["dev.text=", "dev.meaning="], "`dev` needs `text`"),
        (["rejection.threshold=0.2"], "set `rejection.measure: posterior`"),
        (["dev.text=dev/nbest.jsonl"], "nbest.jsonl:1: this is JSON"),
        (["dev.meaning=train/meaning"], "dev/text:1: utterance 'dev000' is not in"),
        (["objective=meaning", "train.meaning="], "needs a grammar that gives meanings"),
        (["dev.meaning=", "train.nbest=", "tuning.data=train"], "needs `nbest` under `train`"),
    ],
)
def test_mistakes_exit_with_their_cause_and_write_nothing(
    rescore, corpus, tmp_path, settings, message
):
    options = [part for setting in settings for part in ("--set", setting)]
    result = rescore("train", corpus, "-o", tmp_path / "model", *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_kaldis_tables_can_be_rescored(rescore, data, tmp_path):
    kaldi = data / "kaldi"
    (tmp_path / "c.yaml").write_text(
        "dev: {nbest: expected/nbest100, text: text, words: words.txt}"
    )
    assert (
        rescore("run", tmp_path / "c.yaml", "--data", kaldi, "-o", tmp_path / "out").exit_code == 0
    )
    rows = table_rows(tmp_path / "out", "dev:")
    assert rows["D, tuned on this split"]["WER"] < rows["A"]["WER"]
    applied = rescore("apply", tmp_path / "out/model", kaldi / "expected/nbest10")
    assert len(applied.stdout.splitlines()) == 52


def test_a_clashing_score_keeps_its_name_when_our_scorer_is_dropped(tiny, train):
    hyps = [[(f"w{n}a", {"ngram": 0}), (f"w{n}b", {"ngram": 1})] for n in range(9)]
    config = tiny({f"u{n}": (f"w{n}b", own) for n, own in enumerate(hyps)})
    model = train("tuning.method=log_linear", config=config)
    assert not model.rescorer.scorer.scorers.scorers
    assert model.rescore(next(read_lists(config.with_name("lists.jsonl")))).rank == 2


def test_a_fixed_weight_is_relative_to_the_recognisers_score(train):
    weights = train("weights.parse=30").weights
    assert (weights["acoustic"], weights["parse"]) == (1, 30)


def test_a_gain_within_chance_does_not_pay():
    changes = np.array([1] * 56 + [-1] * 44 + [0] * 900)
    assert (
        is_significant_gain(changes, 0),
        is_significant_gain(changes, 0, 2),
        is_significant_gain(changes[99:] + 1, 0, 2),
    ) == (
        True,
        False,
        True,
    )


def test_a_held_out_tree_is_left_out_whatever_its_case():
    trees = [Tree("S", ("Go",)), Tree("S", ("Stop",))]
    held_out = [Utterance("u", ("go",), None, None, None)]
    data = TrainingData({"train": held_out}, Normaliser(NormaliseSettings("lower")), trees=trees)
    assert without(data, held_out).trees == trees[1:]


def test_data_that_is_in_both_splits_is_not_called_held_out(rescore, corpus, tmp_path):
    same = "train={text: dev/text, meaning: dev/meaning}"
    result = rescore("run", corpus, "-o", tmp_path, "--set", same)
    assert "100 utterances of dev are also in train" in result.stderr
    assert "NOT HELD OUT" in result.stdout


def test_atoms_that_no_label_has_get_a_warning(rescore, tiny, tmp_path):
    (tmp_path / "g.cfg").write_text("S -> 'bonn' {to=Bonn}")
    (tmp_path / "meaning").write_text("a to=bonn")
    config = tiny({"a": ("bonn", [("bonn", {})])}, "grammar: {rules: g.cfg}")
    warned = rescore("train", config, "-o", tmp_path / "m", "--set", "dev.meaning=meaning").stderr
    assert "such as 'to=Bonn'; did you mean 'to=bonn'?" in warned
    assert "too few lists (1)" in warned


@pytest.mark.parametrize(
    ("method", "broken", "message"),
    [("score", [1], "must return {column name: values}"), ("to_state", {"a": {1}}, "only JSON")],
)
def test_a_scorer_that_breaks_the_contract_is_told_how(
    rescore, tiny, tmp_path, monkeypatch, method, broken, message
):
    monkeypatch.setitem(sys.modules, "own_scorer", sys.modules[__name__])
    monkeypatch.setattr(Shortness, method, lambda *_: broken)
    config = tiny({"a": ("go", [("go", {})])}, "scorers: ['own_scorer:Shortness']")
    assert message in rescore("train", config, "-o", tmp_path / "m").stderr


def test_rejection_under_the_wer_objective_is_said_to_have_no_effect(rescore, corpus, tmp_path):
    arguments = ("train", corpus, "-o", tmp_path / "model", *QUICK, "--set", "objective=wer")
    assert "has no effect" not in rescore(*arguments).stderr
    assert "has no effect" in rescore(*arguments, "--set", "rejection.wrong_cost=2").stderr
