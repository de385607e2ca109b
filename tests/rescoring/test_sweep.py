import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest
from small_corpus import table_rows

from rescore.core.candidate import Candidate, Group
from rescore.experiment.stored_scores import StoredScores, fingerprint
from rescore.experiment.sweep import sweep
from rescore.training.config.schema import Config, GrammarSection


@pytest.mark.parametrize(
    ("measure", "thresholds"),
    [("parse", [-9, -1]), ("acoustic", [-1, 0]), ("posterior", [0.9, 0.5])],
)
def test_every_point_equals_deciding_afresh(finished_run, measure, thresholds):
    scores = StoredScores.load(finished_run / "scores")
    lists, table, tuned = (
        scores.lists,
        scores.lists.table,
        replace(scores.rule, measure=measure),
    )
    scored = replace(lists.scored, groups=[Group("", [Candidate(())] * n) for n in table.sizes])
    axes = {
        "threshold": thresholds,
        "weight.parse": [0, 2.5],
        "weight.ngram": [0, -1],
        "n": [1, 2, 9],
    }
    points = list(sweep(lists, tuned, axes).points())
    assert len(points) == 24
    for n, parse, ngram, threshold, correct, incorrect, silent, score, wer in points:
        rule = replace(tuned, n=n, weights={**tuned.weights, "parse": parse, "ngram": ngram})
        decisions = replace(rule, threshold=threshold).decide(scored)
        rows, given = decisions.rows, decisions.accepted
        right = lists.correct[rows]
        assert correct == pytest.approx(100 * np.mean(given & right))
        assert incorrect == pytest.approx(100 * np.mean(given & ~right))
        assert (silent, score) == pytest.approx((100 - correct - incorrect, correct - incorrect))
        assert wer == pytest.approx(
            100 * lists.word_errors[rows].sum() / lists.reference_words.sum()
        )


def test_a_sweep_writes_the_grid_and_three_plots_and_reuses_its_scores(rescore, corpus, tmp_path):
    shutil.copytree(corpus.parent, tmp_path / "data")
    grid = "sweep={n: [1, 2], weights: {parse: {from: 0, to: 1, step: 0.5}}}"
    arguments = ["sweep", tmp_path / "data/config.yaml", "-o", tmp_path / "out", "--set", grid]
    arguments += ["--set", "tuning.data=dev"]
    assert "Using the scores" not in rescore(*arguments).stderr
    with (tmp_path / "out/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["n"], row["weight.parse"]) for row in rows[2:4]] == [("1", "1.0"), ("2", "0.0")]
    assert len(rows) == 6
    for name in ("n", "weight", "threshold"):
        assert (tmp_path / f"out/plots/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "Using the scores" in rescore(*arguments, "--set", "sweep.n=[3]").stderr
    with (tmp_path / "data/classes.yaml").open("a") as file:
        file.write("price: [cheap]\n")
    assert "Using the scores" not in rescore(*arguments).stderr


def test_a_misspelt_weight_is_refused(rescore, corpus, tmp_path):
    result = rescore("sweep", corpus, "-o", tmp_path, "--set", "sweep.weights.prase=[1]")
    assert (result.exit_code, "did you mean 'parse'" in result.stderr) == (2, True)


@pytest.mark.parametrize("grid", ["{weights: {parse: [3]}, threshold: [-3, -1]}", "{}"])
def test_training_with_the_best_points_keys_gives_its_score(rescore, corpus, tmp_path, grid):
    options = ["--data", corpus.parent, "--set", "tuning.data=dev"]
    rescore("sweep", corpus, "-o", tmp_path / "a", *options, "--set", f"sweep={grid}")
    with (tmp_path / "a/sweep.csv").open() as file:
        best = max(float(row["score"]) for row in csv.DictReader(file))
    (tmp_path / "c.yaml").write_text(
        corpus.read_text() + (tmp_path / "a/sweep_best.yaml").read_text()
    )
    rescore("run", tmp_path / "c.yaml", "-o", tmp_path / "b", *options)
    trained = table_rows(tmp_path / "b", "dev:")["D, tuned on this split"]["Score"]
    # The posterior is calibrated again for the new weights.
    assert trained == pytest.approx(best, abs=1e-6 if "threshold" in grid else 3)


def test_a_change_in_an_imported_grammar_is_noticed(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "a.gram").write_text("#JSGF V1.0; grammar a; import <parts.b.x>; public <s> = <x>;")
    config, seen = Config(grammar=GrammarSection(rules=tmp_path / "a.gram")), []
    for word in ("go", "go", "no"):
        (tmp_path / "parts/b.gram").write_text(f"#JSGF V1.0; grammar parts.b; public <x> = {word};")
        seen.append(fingerprint(config))
    assert seen[0] == seen[1] != seen[2]
