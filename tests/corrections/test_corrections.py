"""Corrections from end to end, on made-up recognisers whose errors are known."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import jiwer
import pytest
from misheard import CITIES, PLAIN, answer, noisy, one_best, sentence, split, train, with_habits

import rescore
from rescore import Hypothesis, NBestList
from rescore.rescoring.proposers.corrections import edit_table, memory, proposer

HEARD = "list the fairs from st lewis to washington dc at heaven pm"
SAID = "list the fares from saint louis to washington d c at seven p m"
RATES = {"poor": 0.3, "worse": 0.3, "good": 0.04, "fair": 0.12}


def wer(model, lists):
    texts = [model.rescore(nbest).text for nbest in lists["nbest"]]
    return jiwer.wer(list(lists["text"].values()), texts)


def saved(model, folder):
    model.save(folder)
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def model():
    return train(split(300, one_best))


def test_confusions_are_undone_in_a_list_of_one(model):
    result = answer(model, HEARD)
    assert (result.text, result.rank) == (SAID, 1)
    words = HEARD.split()
    for edit in reversed(result.edits):
        assert tuple(words[edit.start : edit.end]) == edit.old
        words[edit.start : edit.end] = edit.new
    assert words == SAID.split()


def test_an_edit_says_how_often_training_saw_it(model):
    lists = split(300, one_best)["nbest"]
    count = sum("fairs" in nbest.hyps[0].words for nbest in lists)
    (edit,) = answer(model, "list the fairs from boston to denver please").edits
    assert f'in training, "fairs" stood for "fares" {count} of {count} times' in edit.evidence
    assert 0.7 < edit.gain <= 1


def test_right_and_unknown_sentences_are_left_alone(model):
    for text in ("show me flights from miami to dallas on friday", "wo ist der bahnhof bitte"):
        assert (answer(model, text).text, answer(model, text).edits) == (text, ())
    assert model.rescore(NBestList("empty", [])).text == ""


def test_a_long_utterance_is_mended_all_through(model):
    chance = random.Random(5)
    said = " ".join(sentence(chance) for _ in range(150))
    before = jiwer.wer(said, with_habits(said))
    assert jiwer.wer(said, answer(model, with_habits(said)).text) < before / 5


def test_long_utterances_can_be_learned_from():
    def speech(chance):
        return " ".join(sentence(chance) for _ in range(30))

    trained = train(split(10, one_best, say=speech))
    assert "saint louis" in answer(trained, "i need a flight from st lewis to miami please").text


def test_an_answer_depends_on_no_other_request(model, tmp_path):
    lists = split(40, one_best, seed=1)["nbest"]
    alone = [model.rescore(nbest) for nbest in lists]
    assert model.rescorer.rescore(lists) == alone
    model.save(tmp_path / "model")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(rescore.Model.load(tmp_path / "model").rescore, lists)) == alone


def test_training_twice_gives_the_same_bytes(tmp_path):
    one, other = (saved(train(split(60, one_best)), tmp_path / name) for name in "ab")
    assert one == other


def test_off_gives_the_recognisers_own_string():
    assert answer(train(split(60, one_best), corrections=False), HEARD).text == HEARD


def test_least_gain_holds_edits_back():
    careful = train(
        split(60, one_best), corrections=True, proposers={"corrections": {"least_gain": 9}}
    )
    assert answer(careful, HEARD).text == HEARD


@pytest.mark.parametrize("rate", [0.0, 0.2])
def test_errors_that_follow_no_pattern_leave_it_off(rate):
    def unrelated(chance):
        return " ".join(f"w{chance.randrange(5000)}" for _ in range(8))

    lists = split(100, lambda text, chance: [Hypothesis(noisy(text, chance, rate))], say=unrelated)
    assert "corrections" not in train(lists).rescorer.proposers.proposers


@pytest.mark.parametrize("normalise", [{"units": "characters"}, {"segment": "characters"}])
def test_text_without_spaces_is_mended_by_characters(normalise):
    def say(chance):
        start, goal = chance.sample(["北京", "上海", "广州", "西安", "成都", "南京"], 2)
        return f"{chance.choice(['我要', '查询', '请订'])}从{start}到{goal}的机票"

    def hear(text, chance):
        return [Hypothesis(text.replace("北京", "背景").replace("机票", "鸡票"))]

    trained = train(split(120, hear, say=say), normalise=normalise)
    assert answer(trained, "查询从背景到成都的鸡票").text == "查询从北京到成都的机票"


def several(text, chance):
    """The first two systems are poor, and make the same errors."""
    poor = noisy(text, chance, RATES["poor"])
    heard = [poor, poor, noisy(text, chance, RATES["good"]), noisy(text, chance, RATES["fair"])]
    return [Hypothesis(text, system=name) for name, text in zip(RATES, heard, strict=True)]


def open_domain(chance):
    return " ".join(f"w{chance.randrange(3000)}" for _ in range(12))


@pytest.fixture(scope="module")
def combining():
    return train(split(200, several, say=open_domain))


def test_joining_systems_beats_the_best_hypothesis_of_each_list(combining):
    lists = split(100, several, seed=1, say=open_domain)
    pairs = zip(lists["text"].values(), lists["nbest"], strict=True)
    oracle = [min(jiwer.wer(said, hyp.text) for hyp in nbest.hyps) for said, nbest in pairs]
    assert wer(combining, lists) < sum(oracle) / len(oracle) / 2


@pytest.mark.parametrize(
    "change",
    [
        lambda hyps: hyps[:2] + hyps[3:],
        lambda hyps: [*hyps[:3], replace(hyps[3], system="new")],
        lambda hyps: [replace(hyp, system=None) for hyp in hyps],
    ],
    ids=["missing", "unknown", "unnamed"],
)
def test_other_systems_than_in_training_still_beat_the_first(combining, change):
    lists = split(100, lambda *heard: change(several(*heard)), seed=1, say=open_domain)
    assert wer(combining, lists) < RATES["poor"] / 2


def test_too_few_lists_to_learn_from_are_voted_on():
    def hear(text, chance):
        return [Hypothesis(noisy(text, chance, 0.15), system=name) for name in "abc"]

    trained = train(split(15, hear, say=open_domain))
    heard = {"a": "x two three", "b": "one x three", "c": "one two x"}
    nbest = NBestList("new", [Hypothesis(text, system=name) for name, text in heard.items()])
    assert trained.rescore(nbest).text == "one two three"


def test_no_edit_is_judged_by_counts_or_trees_that_saw_its_speaker(monkeypatch, tmp_path):
    """Each sentence opens with its speaker's name, so every case tells where it came from."""
    lists, pairs, trees = split(120, one_best), [], []
    speakers = {id: f"speaker{number % 10}" for number, id in enumerate(lists["text"])}
    records = [
        {"id": nbest.id, "hyps": [f"{speakers[nbest.id]} {nbest.hyps[0].text}"]}
        for nbest in lists["nbest"]
    ]
    (tmp_path / "nbest.jsonl").write_text("".join(json.dumps(r) + "\n" for r in records))
    (tmp_path / "text").write_text(
        "".join(f"{i} {speakers[i]} {t}\n" for i, t in lists["text"].items())
    )
    (tmp_path / "utt2spk").write_text("".join(f"{id} {name}\n" for id, name in speakers.items()))
    count, tabulate = memory.Memory.of, edit_table.EditTable.of
    fit, propose = proposer.Corrections.fit, proposer.Corrections.propose

    def counting(cases, text, vocabulary):
        counted, words = count(cases, text, vocabulary), vocabulary.words
        vars(counted)["speakers"] = {words[ord(case.reference[0])] for case in cases}
        return counted

    def tabulating(cases, counted, codebook):
        pairs.append((counted.speakers, {codebook.decode(case.winner)[0] for case in cases}))
        return tabulate(cases, counted, codebook)

    def fitting(corpus, lists, decisions, settings):
        fitted = fit(corpus, lists, decisions, settings)
        vars(fitted)["speakers"] = {utterance.speaker for utterance in lists.utterances}
        return fitted

    def proposing(self, scored, decisions):
        trees.append((self.speakers, {speakers[id] for id in scored.table.ids}))
        return propose(self, scored, decisions)

    monkeypatch.setattr(memory.Memory, "of", counting)
    monkeypatch.setattr(edit_table.EditTable, "of", tabulating)
    monkeypatch.setattr(proposer.Corrections, "fit", fitting)
    monkeypatch.setattr(proposer.Corrections, "propose", proposing)
    train({"nbest": str(tmp_path / "nbest.jsonl"), "text": str(tmp_path / "text")})
    for calls in (pairs, trees):
        assert set().union(*(scored for _, scored in calls)) == set(speakers.values())
        assert all(fitted and fitted.isdisjoint(scored) for fitted, scored in calls)


def test_the_report_does_not_credit_what_is_learned_by_heart(rescore, tmp_path):
    """Half of the errors follow a pattern. The others could be mended only from memory."""
    chance = random.Random(0)
    said = {f"u{n}": f"{chance.choice(CITIES[:2])} fares name{n}" for n in range(100)}
    heard = {id: with_habits(text).replace("name", "nome") for id, text in said.items()}
    (tmp_path / "text").write_text("".join(f"{id} {text}\n" for id, text in said.items()))
    lines = (json.dumps({"id": id, "hyps": [text]}) + "\n" for id, text in heard.items())
    (tmp_path / "nbest.jsonl").write_text("".join(lines))
    config = PLAIN | {"dev": {"nbest": "nbest.jsonl", "text": "text"}}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    assert rescore("run", tmp_path / "config.yaml", "-o", tmp_path / "out").exit_code == 0
    table = json.loads((tmp_path / "out" / "report.json").read_text())["tables"][0]
    rates = [row[table["columns"].index("WER")] for row in table["rows"]]
    assert (max(rates), min(rates)) == pytest.approx((200 / 3, 100 / 3), abs=0.1)
