import json
import math
from pathlib import Path

import numpy as np
import pytest

from rescore import Model, RescoreError, read_lists
from rescore.experiment.stored_scores import StoredScores
from rescore.formats.io.output import replacing
from rescore.formats.model_folder import ModelFolder, write_model

# Written by the first release. Never write them again: they prove that old files still open.
SAVED = Path(__file__).parents[1] / "saved" / "format-1"


def test_a_state_comes_back_whole_and_is_strict_json(tmp_path):
    write_model(tmp_path / "m", {"part": {"a": [np.arange(3), -math.inf], "é": np.float32(2)}})
    state = ModelFolder.open(tmp_path / "m")["part"]
    assert (state["a"][0].tolist(), state["a"][1], state["é"]) == ([0, 1, 2], -math.inf, 2)
    assert "Infinity" not in (tmp_path / "m/part.json").read_text()


def test_only_a_model_is_ever_replaced(tmp_path):
    write_model(tmp_path / "m", {"old": {"a": np.arange(3)}})
    write_model(tmp_path / "m", {"new": {}})
    assert sorted(path.name for path in (tmp_path / "m").iterdir()) == ["model.json", "new.json"]
    (tmp_path / "m/notes.txt").write_text("mine")
    for path in (tmp_path, tmp_path / "m"):
        with pytest.raises(RescoreError, match="will not be replaced"):
            write_model(path, {"new": {}})
    assert (tmp_path / "m/notes.txt").read_text() == "mine"


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "out") as path:
        path.write_text("half")
        raise ZeroDivisionError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "model.json").write_text('{"format_version": 99, "parts": []}')
    with pytest.raises(RescoreError, match="upgrade rescore"):
        Model.load(tmp_path)


def test_a_pickled_array_is_not_opened(tmp_path):
    write_model(tmp_path / "m", {"grammar": {"a": np.arange(3)}})
    np.save(tmp_path / "m/grammar/0.npy", np.array([{}], object), allow_pickle=True)
    with pytest.raises(RescoreError, match="damaged"):
        Model.load(tmp_path / "m").parse(["go"])


@pytest.mark.parametrize("name", ["meanings", "rules", "words"])
def test_models_of_the_first_release_give_the_answers_that_they_gave(name):
    results = Model.load(SAVED / name).rescore_all(read_lists(SAVED / "lists.jsonl"))
    expected = (SAVED / f"{name}.jsonl").read_text().splitlines()
    for result, line in zip(results, expected, strict=True):
        now, then = json.loads(result.line(jsonl=True)), json.loads(line)
        for key in ("confidence", "score"):
            assert now[key] == pytest.approx(then.pop(key), rel=1e-4, abs=1e-4)
        assert {key: now[key] for key in then} == then


def test_a_parser_and_an_attacher_of_the_first_release_do_as_they_did(rescore):
    parses = rescore("parse", SAVED / "trees", SAVED / "sentences.txt").stdout
    assert parses == (SAVED / "trees.txt").read_text()
    sites = rescore("attach", SAVED / "trees", SAVED / "phrases.txt").stdout
    assert sites == (SAVED / "sites.txt").read_text()


def test_scores_of_the_first_release_open():
    scores = StoredScores.load(SAVED / "scores")
    table = scores.lists.table
    assert (len(table), table.names[0], scores.split) == (30, "acoustic", "dev")
    assert scores.lists.correct[table.best_rows(scores.rule.totals(table))].any()
