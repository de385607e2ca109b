"""Files of format 2. Never write them again: they prove that old files still open."""

import json
from pathlib import Path

import pytest

from rescore import Model, read_lists
from rescore.experiment.stored_scores import StoredScores

SAVED = Path(__file__).parents[1] / "saved" / "format-2"


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(own) for key, own in value.items()}
    if isinstance(value, list):
        return [rounded(own) for own in value]
    return pytest.approx(value, rel=1e-3, abs=1e-3) if isinstance(value, float) else value


@pytest.mark.parametrize(
    "name", ["meanings", "rules", "rules-alone", "words", "open-slots", "directory"]
)
def test_models_give_the_answers_that_they_gave(name):
    lists = read_lists(SAVED / f"{name}.lists.jsonl")
    results = Model.load(SAVED / name).rescore_all(lists, alternatives=2, word_confidence=True)
    expected = (SAVED / f"{name}.jsonl").read_text().splitlines()
    for result, line in zip(results, expected, strict=True):
        now, then = json.loads(result.line(jsonl=True)), json.loads(line)
        assert {key: now[key] for key in then} == rounded(then)


def test_scores_open():
    scores = StoredScores.load(SAVED / "scores")
    table = scores.lists.table
    assert (len(table), table.names[0], scores.split) == (30, "acoustic", "dev")
    assert scores.lists.correct[table.best_rows(scores.rule.totals(table))].any()
