"""Training from memory, alternatives, word confidences, CTM, and the live stream."""

import json
import math

import numpy as np
import pytest

from rescore import (
    Hypothesis,
    Model,
    NBestList,
    RescoreError,
    evaluate,
    evaluate_meanings,
    read_lists,
    train,
    write_lists,
)
from rescore.core.nbest import Segment
from rescore.formats.lists.jsonl import format_list
from rescore.formats.references import read_meanings, read_speakers, read_transcripts
from rescore.rescoring.word_confidence import WordConfidence, matches

TIMED = [
    Hypothesis("tie food please", {"acoustic": -1.0}, times=((1, 1.5), (1.5, 2), (2.25, 3))),
    Hypothesis("thai food please", {"acoustic": -1.1}),
    Hypothesis("thai foot", {"acoustic": -3.0}),
]


@pytest.fixture(scope="module")
def model(finished_run):
    return Model.load(finished_run / "model")


def test_training_from_memory_gives_the_model_that_the_files_give(corpus, model):
    def in_memory(folder):
        return {
            "nbest": read_lists(folder / "nbest.jsonl"),
            "text": {id: " ".join(own) for id, own in read_transcripts(folder / "text").items()},
            "meaning": read_meanings(folder / "meaning"),
            "speakers": read_speakers(folder / "utt2spk"),
        }

    config = {name: in_memory(corpus.parent / name) for name in ("train", "dev")}
    trained = train(config | {"classes": corpus.parent / "classes.yaml"})
    lists = list(read_lists(corpus.parent / "test/nbest.jsonl"))
    assert list(trained.rescore_all(lists)) == list(model.rescore_all(lists))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"tunning": {}}, "did you mean 'tuning'"),
        ({"dev": {"nbest": ["go"], "text": {"u": "go"}}}, "must hold NBestLists, not str"),
        ({"dev": {"nbest": [NBestList("u", ["go"])], "text": ["go"]}}, "a mapping by id"),
        ({"dev": {"nbest": [NBestList("u", ["go"])], "text": {"u": 3}}}, "transcript of 'u'"),
        ({"dev": {"nbest": [NBestList("u", ["go"])], "text": {"v": "go"}}}, "no id matches"),
    ],
)
def test_mistakes_in_memory_are_named(config, message):
    with pytest.raises(RescoreError, match=message):
        train(config)


def test_a_hypothesis_may_be_given_in_the_plain_ways():
    given = [
        "a",
        {"text": "b", "score": -1},
        {"text": "c", "scores": {"am": 2}},
        Hypothesis("d", 3),
    ]
    assert [(hyp.text, hyp.scores) for hyp in NBestList("u", iter(given)).hyps] == [
        ("a", {}),
        ("b", {"score": -1}),
        ("c", {"am": 2}),
        ("d", {"score": 3}),
    ]
    for make in (lambda: NBestList("u", [3]), lambda: Hypothesis("a", [1]), lambda: Hypothesis(3)):
        with pytest.raises(TypeError):
            make()


def test_alternatives_start_with_the_answer_and_share_the_probability(model):
    result = model.rescore(NBestList("u", TIMED), alternatives=5)
    first, *others = result.alternatives
    assert (first.text, first.meaning) == ("thai food please", result.meaning)
    assert {other.text for other in others} == {"tie food please", "thai foot"}
    assert others[0].probability >= others[1].probability
    assert sum(own.probability for own in result.alternatives) == pytest.approx(1)
    assert model.rescore(NBestList("u", TIMED), alternatives=2).alternatives == (first, others[0])
    assert model.rescore(NBestList("u", []), alternatives=2).alternatives == ()


def test_totals_are_the_true_scores(model, corpus):
    lists = list(read_lists(corpus.parent / "dev/nbest.jsonl"))
    table = model.score(lists)
    totals = [total for result in model.rescore_all(lists) for total in result.totals]
    assert totals == pytest.approx(table.totals(model.weights))


def test_words_take_their_times_from_the_hypothesis_that_has_some(model):
    words = model.rescore(NBestList("u", TIMED), word_confidence=True).words
    assert [(w.word, w.start, w.end) for w in words] == [
        ("thai", 1, 1.5),
        ("food", 1.5, 2),
        ("please", 2.25, 3),
    ]


def test_word_confidences_predict_errors_better_than_the_lists_posteriors(model, corpus):
    rescorer, said = model.rescorer, read_transcripts(corpus.parent / "test/text")
    scored = rescorer.scorer(list(read_lists(corpus.parent / "test/nbest.jsonl")))
    decisions = rescorer.decide(scored)
    pairs = zip(scored.table.ids, decisions.candidates, strict=True)
    right = np.concatenate([matches(said[id], winner.words) for id, winner in pairs])

    def loss(confidence):
        given = np.concatenate(confidence(scored, decisions))
        return -np.log(np.where(right, given, 1 - given)).mean()

    assert loss(rescorer.word_confidence) < 0.8 * loss(WordConfidence())


def test_the_command_gives_alternatives_words_and_ctm(rescore, finished_run, model):
    line = format_list(NBestList("u", TIMED, segment=Segment("call", "A", 1, 3))) + "\n"
    apply = ("apply", finished_run / "model", "-")
    answer = json.loads(
        rescore(*apply, "--alternatives", 2, "--word-confidence", stdin=line).stdout
    )
    assert [list(own) for own in answer["alternatives"]] == [["text", "meaning", "probability"]] * 2
    assert list(answer["words"][0]) == ["word", "confidence", "start", "end"]
    rows = [row.split() for row in rescore(*apply, "--ctm", stdin=line).stdout.splitlines()]
    assert rows[2][:5] == ["call", "A", "2.250", "0.750", "please"]
    assert float(rows[2][5]) == pytest.approx(answer["words"][2]["confidence"], abs=1e-4)
    untimed = rescore(*apply, "--ctm", stdin='{"id": "u", "hyps": ["thai food"]}\n')
    assert (len(untimed.stdout.splitlines()), "no word times" in untimed.stderr) == (2, True)


def test_a_live_stream_answers_a_bad_request_with_an_error_and_goes_on(rescore, finished_run):
    def request(id, **scores):
        return json.dumps({"id": id, "hyps": [{"text": "thai food", "scores": scores}]})

    lines = ["{broken", request("a", acoustic=0), '{"id": "b"}', request("c", other=0)]
    lines += [request("d", acoustic=math.nan), request("e", acoustic=0)]
    done = rescore(
        "apply", finished_run / "model", "-", "--live", "--jsonl", stdin="\n".join(lines)
    )
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(own["id"], "error" in own) for own in answers] == [
        (None, True),
        ("a", False),
        ("b", True),
        ("c", True),
        ("d", True),
        ("e", False),
    ]
    assert done.exit_code == 0


def test_the_functions_count_as_the_command_does(rescore, corpus, finished_run, model, tmp_path):
    test, answers = corpus.parent / "test", finished_run / "test/answers.jsonl"
    write_lists(tmp_path / "lists.jsonl", read_lists(test / "nbest.jsonl"))
    results = list(model.rescore_all(read_lists(tmp_path / "lists.jsonl")))
    words = evaluate(read_transcripts(test / "text"), results)
    assert "\n".join(words.lines()) in rescore("eval", test / "text", answers).stdout
    meanings = evaluate_meanings(read_meanings(test / "meaning"), results)
    printed = rescore("eval", "--meanings", "--json", test / "meaning", answers).stdout
    assert meanings.score == pytest.approx(json.loads(printed)["score"], abs=0.01)


def test_a_phrase_that_mends_a_value_mends_the_meaning(tmp_path):
    (tmp_path / "g.gram").write_text("#JSGF V1.0; grammar g; public <s> = go to <*> {to=};")
    model = train({"grammar": {"rules": tmp_path / "g.gram"}}).with_phrases(["ravenna"])
    result = model.rescore(NBestList("u", ["go to ravena"]))
    assert (result.text, result.meaning, result.accepted) == (
        "go to ravenna",
        ("to=ravenna",),
        True,
    )
