import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from small_corpus import table_rows

from rescore.experiment.stored_scores import StoredScores, fingerprint
from rescore.experiment.sweep.grid import Grid, sweep
from rescore.experiment.sweep.replay import CONFIDENCE, Replay, SweptSystem
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.training.config.loading import load_config
from rescore.training.config.schema import Answers, Config, GrammarSection, Rejection, Sweep
from rescore.training.data import TrainingData
from rescore.training.full_system import tune_full_system
from rescore.training.paper_system import tune_paper_system
from rescore.training.pipeline import train

TESTS = Path(__file__).parents[1]
WEIGHTS = {"weight.parse": [0, 25], "weight.ngram": [0.3, -3, -30]}


@pytest.fixture(scope="module")
def lists(corpus):
    config = load_config(corpus, overrides=["tuning.data=dev"])
    return train(TrainingData.read(config), config)[1].lists["dev"]


@pytest.fixture
def no_plots(monkeypatch):
    for name in ("sweep_plots", "paper_plots"):
        monkeypatch.setattr(f"rescore.experiment.report.files.{name}", lambda _: {})


def relabelled(lists, objective):
    scored = replace(lists.scored, meanings=None, checks=())
    scored = replace(scored, answers=np.ones_like(scored.answers))
    return LabelledLists.compare(scored, lists.utterances, objective, "words", lists.folds)


def assert_as_if_decided_afresh(lists, rule, measure, thresholds, lengths):
    """After a round through the stored form, which has only numbers."""
    system = SweptSystem.from_state(SweptSystem(rule, Replay.of(lists, rule)).to_state())
    points = list(
        sweep(system, {"threshold": thresholds, **WEIGHTS, "n": lengths}, measure).points()
    )
    assert len(points) == 6 * len(thresholds) * len(lengths)
    for n, parse, ngram, threshold, *measures in points:
        own = replace(rule, n=n, weights={**rule.weights, "parse": parse, "ngram": ngram})
        if measure == CONFIDENCE:
            own = replace(own, accept_from=threshold)
        else:
            own = replace(own, measure=measure, threshold=threshold)
        of = lists.outcomes(own.decide(lists.scored))
        afresh = [of.correct, of.incorrect, of.no_answer, of.score, of.wer]
        # A meaning that no hypothesis has is judged as it was at the tuned weights.
        is_near = rule.answer_weights and rule.unsupported_answers and ngram < 0
        assert measures == pytest.approx(afresh, abs=1 if is_near else 1e-9)
    assert len({tuple(point[4:]) for point in points}) > 2


@pytest.mark.parametrize(
    ("measure", "thresholds"),
    [("parse", [-9, -1]), ("acoustic", [-1, 0]), ("posterior", [0.9, 0.5])],
)
def test_every_point_of_condition_d_equals_deciding_afresh(lists, measure, thresholds):
    rule = tune_paper_system(lists, Config())
    assert_as_if_decided_afresh(lists, rule, measure, thresholds, [1, 2, 9])


@pytest.mark.parametrize(
    ("config", "measure", "thresholds"),
    [
        (Config(), CONFIDENCE, [0.2, 0.5, 0.9, 0.97]),
        (Config(rejection=Rejection(confirm=(0.5, 0.95))), "parse", [-9, -1]),
        (Config(answers=Answers(unsupported=False)), CONFIDENCE, [0.5, 0.95]),
        (Config(rejection=Rejection(threshold=-1.2)), CONFIDENCE, [0.5, 0.95]),
    ],
)
def test_every_point_of_pooled_answers_equals_deciding_afresh(lists, config, measure, thresholds):
    rule, _ = tune_full_system(lists, config)
    assert rule.answer_weights
    assert_as_if_decided_afresh(lists, rule, measure, thresholds, [9])


def test_every_point_of_the_other_full_systems_equals_deciding_afresh(lists):
    unpooled = replace(lists, scored=replace(lists.scored, meanings=None))
    for own, lengths in ((unpooled, [9]), (relabelled(lists, "sentence"), [2, 9])):
        rule, _ = tune_full_system(own, Config(weights={"acoustic": 1}))
        assert_as_if_decided_afresh(own, rule, CONFIDENCE, [0.5, 0.9], lengths)


def test_every_point_of_minimum_risk_equals_deciding_afresh(lists):
    own = relabelled(lists, "wer")
    rule = DecisionRule({"acoustic": 1}, minimum_risk="words", scale=0.05)
    assert (rule.choose(own.scored).rows != own.table.best_rows(rule.totals(own.table))).any()
    assert_as_if_decided_afresh(own, rule, CONFIDENCE, [0], [1, 3, 9])


def test_of_equal_points_the_nearest_to_the_tuned_one_is_best():
    grid = Grid({"weight.x": [0, 1, 2, 3]}, {"score": np.array([5.0, 5, 4, 5])})
    assert grid.best("meaning", near={"weight.x": 2.4}) == {"weight.x": 3, "score": 5}


def test_the_marked_point_is_the_saved_model(finished_run):
    sweeps = json.loads((finished_run / "report.json").read_text())["sweeps"]
    saved = table_rows(finished_run, "dev:")["Full, tuned on this split"]
    assert sweeps["system"] == "full"
    assert [sweeps["model"][key] for key in ("score", "wer")] == pytest.approx(
        [saved["Score"], saved["WER"]]
    )


def test_a_short_list_has_no_evidence_from_the_hypotheses_that_were_cut(finished_run):
    system = StoredScores.load(finished_run / "scores").full
    assert [system.replay(n).lists.table.sizes.max() for n in (1, 2)] == [1, 2]


def test_scores_of_the_first_release_are_swept_as_condition_d():
    scores = StoredScores.load(TESTS / "saved/format-1/scores")
    sweeps = scores.sweep(Config(sweep=Sweep(n=(1, 2))))
    first = 100 * scores.lists.word_errors[scores.lists.table.starts].sum()
    assert sweeps.grid.measures["wer"][0] == pytest.approx(
        first / scores.lists.reference_words.sum()
    )
    assert sweeps.advice(Config())["system"] == "paper"


def test_a_sweep_writes_the_grid_and_the_plots_and_reuses_its_scores(
    rescore, corpus, tmp_path, request
):
    shutil.copytree(corpus.parent, tmp_path / "data")
    grid = "sweep={n: [1, 2], weights: {parse: {from: 0, to: 1, step: 0.5}}}"
    arguments = ["sweep", tmp_path / "data/config.yaml", "-o", tmp_path / "out", "--set", grid]
    arguments += ["--set", "tuning.data=dev"]
    assert "Using the scores" not in rescore(*arguments).stderr
    with (tmp_path / "out/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["n"], row["weight.parse"]) for row in rows[2:4]] == [("1", "1.0"), ("2", "0.0")]
    assert len(rows) == 6
    assert "Best of 6 points" in (tmp_path / "out/report.html").read_text()
    for name in ("n", "weight", "threshold", "paper_n", "paper_weight", "paper_threshold"):
        assert (tmp_path / f"out/plots/{name}.png").read_bytes().startswith(b"\x89PNG")
    request.getfixturevalue("no_plots")
    assert "Using the scores" in rescore(*arguments, "--set", "sweep.n=[3]").stderr
    with (tmp_path / "data/classes.yaml").open("a") as file:
        file.write("price: [cheap]\n")
    assert "Using the scores" not in rescore(*arguments).stderr


def test_a_misspelt_weight_is_refused(rescore, corpus, tmp_path):
    result = rescore("sweep", corpus, "-o", tmp_path, "--set", "sweep.weights.prase=[1]")
    assert (result.exit_code, "did you mean 'parse'" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("system", "grid", "slack"),
    [
        ("paper", "{weights: {parse: [3]}, threshold: [-3, -1]}", 1e-6),
        # The confidence is calibrated again for the new weights.
        ("full", "{n: [2], threshold: [0.8]}", 2),
    ],
)
def test_training_with_the_best_points_keys_gives_its_score(
    rescore, no_plots, corpus, tmp_path, system, grid, slack
):
    options = ["--data", corpus.parent, "--set", "tuning.data=dev", "--set", f"system={system}"]
    rescore("sweep", corpus, "-o", tmp_path / "a", *options, "--set", f"sweep={grid}")
    with (tmp_path / "a/sweep.csv").open() as file:
        best = max(float(row["score"]) for row in csv.DictReader(file))
    (tmp_path / "c.yaml").write_text(
        corpus.read_text() + (tmp_path / "a/sweep_best.yaml").read_text()
    )
    config = load_config(tmp_path / "c.yaml", corpus.parent, options[3::2])
    tuning = train(TrainingData.read(config), config)[1]
    lists = tuning.lists["dev"]
    decisions = tuning.rule.judge(
        lists.scored, tuning.proposers.held_out_decisions(lists, tuning.rule)
    )
    assert lists.outcomes(decisions).score == pytest.approx(best, abs=slack)


def test_the_advice_keeps_the_system_and_does_not_lower_the_score(rescore, no_plots, tmp_path):
    cases = TESTS / "cases/assistant"
    rescore("sweep", cases / "config.yaml", "-o", tmp_path / "swept")
    advice = (tmp_path / "swept/sweep_best.yaml").read_text()
    assert yaml.safe_load(advice)["system"] == "full"
    scores = []
    for more in ("", advice):
        (tmp_path / "c.yaml").write_text((cases / "config.yaml").read_text() + more)
        trained = rescore("train", tmp_path / "c.yaml", "--data", cases, "-o", tmp_path / "model")
        assert "swaps the full system" not in trained.stderr
        answers, lists = tmp_path / "answers.jsonl", cases / "test/nbest.jsonl"
        rescore("apply", tmp_path / "model", lists, "--jsonl", "-o", answers)
        scored = rescore("eval", "--meanings", "--json", cases / "test/meaning", answers)
        scores.append(json.loads(scored.stdout)["score"])
    assert scores[1] >= scores[0] > 90


def test_a_sweep_refreshes_the_page_and_says_when_its_advice_is_bad(
    rescore, no_plots, corpus, finished_run, tmp_path
):
    output = shutil.copytree(finished_run, tmp_path / "out")
    before = (output / "report.html").read_text()
    result = rescore("sweep", corpus, "-o", output, "--set", "sweep.threshold=[0.999, 1]")
    assert "Using the scores" in result.stderr
    assert "Every point is WORSE than the model" in " ".join(result.stdout.split())
    after = (output / "report.html").read_text()
    assert "Best of 2 points swept on dev" in after
    assert "newer than the rest" not in after
    assert (
        after.partition('<section id="sweeps">')[0] == before.partition('<section id="sweeps">')[0]
    )
    figures = json.loads((output / "report.json").read_text())
    assert figures["sweeps"]["curves"]["threshold"]["axes"] == {"threshold": [0.999, 1]}
    assert table_rows(output, "dev:") == table_rows(finished_run, "dev:")
    rescore("sweep", corpus, "-o", output, "--set", "tuning.data=dev")
    assert "newer than the rest" in (output / "report.html").read_text()


def test_a_change_in_an_imported_grammar_is_noticed(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "a.gram").write_text("#JSGF V1.0; grammar a; import <parts.b.x>; public <s> = <x>;")
    config, seen = Config(grammar=GrammarSection(rules=tmp_path / "a.gram")), []
    for word in ("go", "go", "no"):
        (tmp_path / "parts/b.gram").write_text(f"#JSGF V1.0; grammar parts.b; public <x> = {word};")
        seen.append(fingerprint(config))
    assert seen[0] == seen[1] != seen[2]
