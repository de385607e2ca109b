import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

from rescore.experiment.stored_scores import StoredScores
from rescore.sweep import sweep


@pytest.mark.parametrize(
    ("measure", "thresholds"),
    [("parse", [-9, -1]), ("acoustic", [-1, 0]), ("posterior", [0.9, 0.5])],
)
def test_every_point_equals_deciding_afresh(finished_run, measure, thresholds):
    scores = StoredScores.load(finished_run / "scores")
    judged, table, tuned = (
        scores.judged,
        scores.judged.table,
        replace(scores.policy, measure=measure),
    )
    axes = {
        "threshold": thresholds,
        "weight.parse": [0, 2.5],
        "weight.ngram": [0, -1],
        "n": [1, 2, 9],
    }
    points = list(sweep(judged, tuned, axes).points())
    assert len(points) == 24
    for n, parse, ngram, threshold, correct, incorrect, silent, score, wer in points:
        policy = replace(tuned, n=n, weights={**tuned.weights, "parse": parse, "ngram": ngram})
        totals = policy.totals(table)
        rows = table.best_rows(totals)
        given = judged.answers[rows] & (policy.evidence(table, totals, rows) >= threshold)
        right = judged.correct[rows]
        assert correct == pytest.approx(100 * np.mean(given & right))
        assert incorrect == pytest.approx(100 * np.mean(given & ~right))
        assert (silent, score) == pytest.approx((100 - correct - incorrect, correct - incorrect))
        assert wer == pytest.approx(
            100 * judged.word_errors[rows].sum() / judged.reference_words.sum()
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
