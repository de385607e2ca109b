"""Gaps in scores, loops, written style, and data that is not what it seems."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore import Hypothesis, Model, NBestList, RescoreError, read_lists, train
from rescore.core.normalise import Normaliser
from rescore.formats.references import read_meanings
from rescore.rescoring.candidates import distinct_candidates
from rescore.rescoring.hallucinations import find_loop
from rescore.rescoring.inputs import Inputs
from rescore.training.config.in_memory import settings_and_data
from rescore.training.data import TrainingData
from rescore.training.overlap import overlap

ASSISTANT = Path(__file__).parents[1] / "cases/assistant"
SAVED = Path(__file__).parents[1] / "saved/format-1"
QUICK = {"corrections": False, "scorers": [], "grammar": {"source": "none"}}
LOOP = "open" + " a" * 450


def scores_of(inputs, *hyps):
    return [dict(c.scores) for c in distinct_candidates(NBestList("u", hyps), inputs, Normaliser())]


def dev_of(lists, text="open the door"):
    found = [NBestList(f"u{number}", hyps) for number, hyps in enumerate(lists)]
    return {"dev": {"nbest": found, "text": {nbest.id: text for nbest in found}}}


def test_an_absent_score_is_a_gap_with_a_column_of_its_own():
    hyps = [Hypothesis("a", {"conf": -0.5}), Hypothesis("b")]
    inputs = Inputs.fit([NBestList("u", hyps)])
    assert scores_of(inputs, *hyps) == [
        {"conf": -0.5, "conf_absent": 0},
        {"conf": -0.5, "conf_absent": 1},
    ]


def test_a_list_with_no_scores_gets_typical_ones_and_a_misnamed_score_an_error():
    inputs = Inputs.fit([NBestList("u", [(text, {"am": -n}) for n, text in enumerate("abc")])])
    assert scores_of(inputs, "a") == [{"am": -1}]
    with pytest.raises(RescoreError, match="has no score 'am': it has 'lm'"):
        scores_of(inputs, ("a", {"lm": 0}))


def test_a_string_has_a_mark_for_each_system_that_gave_it():
    hyps = [Hypothesis(text, system=name) for text, name in zip("aba", "xyz", strict=True)]
    assert scores_of(Inputs.fit([NBestList("u", hyps)]), *hyps) == [
        {"system_x": 1, "system_y": 0, "system_z": 1},
        {"system_x": 0, "system_y": 1, "system_z": 0},
    ]
    assert len(NBestList("u", hyps * 2).first(1).hyps) == 3


def test_the_order_of_a_hypothesiss_scores_changes_nothing():
    def main(*names):
        values = [{"am": -1, "lm": -5}, {"am": -2, "lm": -1}]
        hyps = [("a", {name: own[name] for name in names}) for own in values]
        return Inputs.fit([NBestList("u", hyps)]).names

    assert main("lm", "am") == main("am", "lm") == ("am", "lm")


@given(st.lists(st.sampled_from("ab"), max_size=40).map(tuple))
def test_a_loop_is_found_wherever_trying_every_stretch_finds_one(words):
    def repeats(start, unit):
        length = max(16, 3 * unit)
        stretch = words[start : start + length]
        return len(stretch) == length and stretch[unit:] == stretch[:-unit]

    exists = any(repeats(start, unit) for start in range(len(words)) for unit in range(1, 14))
    assert (find_loop(words) is not None) == exists


@pytest.mark.parametrize("made_up", [LOOP, " ".join(f"w{n}" for n in range(450))])
def test_a_hallucination_never_wins_although_longer_was_always_better(made_up):
    model = train(dev_of([["open the", "open the door"]] * 30) | QUICK)
    assert model.weights["words"] > 0
    for own in (model, Model.load(SAVED / "words")):
        scores = dict.fromkeys(own.rescorer.scorer.inputs.names, 0.0)
        for texts in ([made_up, "open the door"], ["open the door", made_up]):
            hyps = [Hypothesis(text, scores) for text in texts]
            assert own.rescore(NBestList("u", hyps)).text == "open the door"


def test_a_loop_with_no_rival_is_cut_unless_corrections_are_off():
    config = dev_of([["open the door"]] * 5) | QUICK
    nbest = NBestList("u", ["Thank you. " * 30 + "Bye!"])
    assert train(config | {"corrections": "auto"}).rescore(nbest).text == "Thank you. Bye!"
    assert train(config).rescore(nbest).text == nbest.hyps[0].text


def test_written_lists_score_as_plain_ones_do_and_training_says_so(caplog):
    def score(folder):
        dev = {key: folder / name for key, name in names.items()}
        model, meanings = train(rules | {"dev": dev}), read_meanings(dev["meaning"])
        results = list(model.rescore_all(read_lists(dev["nbest"])))
        return sum(2 * (set(r.meaning) == meanings[r.id]) - 1 for r in results if r.accepted) / 2

    caplog.set_level("INFO", "rescore")
    names = {"nbest": "nbest.jsonl", "text": "text", "meaning": "meaning"}
    rules = {"grammar": {"rules": ASSISTANT / "va.gram"}, "classes": ASSISTANT / "classes.yaml"}
    rules["tuning"] = {"folds": 2}
    assert score(ASSISTANT / "whisper") >= score(ASSISTANT) - 2
    assert caplog.text.count("Only the hypotheses have capitals, punctuation and digits") == 1


def test_a_file_that_holds_its_references_is_a_split(tmp_path):
    records = [{"input": ["open the", "open the door"], "output": "open the door"}] * 20
    (tmp_path / "lists.json").write_text(json.dumps(records))
    model = train({"dev": {"nbest": tmp_path / "lists.json"}} | QUICK)
    assert model.rescore(NBestList("u", records[0]["input"])).rank == 2


@pytest.mark.parametrize(("label", "is_warned"), [(True, True), (False, False)])
def test_a_score_that_gives_the_answer_away_gets_a_warning(caplog, label, is_warned):
    chance, texts = random.Random(0), ["open the door", "open a door", "hope a door"]
    lists = [
        [(text, {"x": texts.index(text) if label else chance.random()}) for text in order]
        for order in (chance.sample(texts, 3) for _ in range(60))
    ]
    train(dev_of(lists) | QUICK)
    assert ("'x' all but gives the answer" in caplog.text) == is_warned


def test_fixed_weights_that_leave_out_the_recognisers_score_get_a_warning(caplog):
    config = dev_of([[("open the door", {"am": 0})]]) | QUICK | {"tuning": {"method": "fixed"}}
    train(config | {"weights": {"words": 0.1, "am": 1}})
    assert "has no weight" not in caplog.text
    train(config | {"weights": {"words": 0.1}})
    assert "the recogniser's score has no weight" in caplog.text


def test_sentences_that_a_training_source_holds_are_counted_and_flagged(tmp_path):
    def overlap_with(config):
        settings, held = settings_and_data(config | {"dev": dev})
        return overlap("dev", TrainingData.read(settings, held), settings)

    said = {f"u{number}": f"sentence w{number}" for number in range(20)}
    dev = {"nbest": [NBestList(id, [text]) for id, text in said.items()], "text": said}
    (tmp_path / "extra").write_text("\n".join(said.values()))
    others = {"a": "sentence w0"} | {f"a{number}": f"other w{number}" for number in range(20)}
    honest = overlap_with({"train": {"text": others}})
    assert (honest.seen, honest.leaks) == (0.05, [])
    renamed = overlap_with({"train": {"text": {f"x{id}": text for id, text in said.items()}}})
    assert (renamed.seen, renamed.leaks) == (
        1,
        ["20 of the 20 sentences of dev are in `train.text`"],
    )
    extra = overlap_with({"scorers": {"ngram": {"text": tmp_path / "extra"}}})
    assert "`scorers.ngram.text`" in extra.leaks[0]


def test_an_array_that_is_half_zeroed_is_noticed_on_loading(tmp_path):
    Model.load(SAVED / "meanings").save(tmp_path / "m")
    path = max((tmp_path / "m/rescorer").iterdir(), key=lambda own: own.stat().st_size)
    array = np.load(path)
    array[len(array) // 2 :] = 0
    np.save(path, array)
    with pytest.raises(RescoreError, match=f"{path.name}: .* does not match its checksum"):
        Model.load(tmp_path / "m")


def test_a_model_for_meanings_answers_from_a_loop_that_it_has_cut(finished_run):
    nbest = NBestList("u", ["thai food" + " please" * 30])
    result = Model.load(finished_run / "model").rescore(nbest)
    assert (result.text, result.meaning) == ("thai food please", ("inform.food=thai",))


@pytest.mark.parametrize("start", ["rules", "recognisers"])
def test_corrections_off_holds_for_a_model_that_had_nothing_to_tune_on(start, tmp_path):
    heard = zip(["go two bonn", "no to bonn", "go to born"], "abc", strict=True)
    several = NBestList("v", [Hypothesis(text, system=name) for text, name in heard])
    (tmp_path / "g.gram").write_text("#JSGF V1.0; grammar g; public <s> = go to <*> {to=};")
    config = {"grammar": {"rules": tmp_path / "g.gram"}}
    config = config if start == "rules" else {"dev": {"nbest": [several]}}
    lists = [NBestList("l", [LOOP]), NBestList("p", ["go to ravena"], phrases=["ravenna"]), several]
    assert all(result.edits for result in train(config).rescore_all(lists[:2]))
    results = train(config | {"corrections": "off"}).rescore_all(lists)
    assert [result.edits for result in results] == [(), (), ()]
