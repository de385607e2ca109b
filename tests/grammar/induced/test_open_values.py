import math
import pickle

import pytest
from open_corpora import as_list, navigation, requests

import rescore as package
from rescore import Model
from rescore.core.candidate import Candidate, Group
from rescore.core.meaning import Classes
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.grammar.induced.mending import Mending
from rescore.grammar.induced.slots import (
    Slots,
    Span,
    find_slots,
    locate,
    project,
    settle,
    with_misheard_values,
)
from rescore.grammar.induced.writing import Writing
from rescore.grammar.parser import Parser
from rescore.rescoring.meanings.open_values import OpenValueSource

# No hypothesis has both of the values that most of them agree on.
PARTLY_RIGHT = [
    ("tiki", "bada"),
    *(("lola", other) for other in ("fefe", "gugu", "zizi")),
    *((one, "nola") for one in ("keki", "muma", "ruri", "sase", "vovi", "dedu", "pipa")),
]


def located(texts, meanings, classes=None):
    return [
        locate(tuple(texts[id].split()), frozenset(meanings[id]), classes or Classes())
        for id in texts
    ]


def one(text, meaning):
    return locate(tuple(text.split()), frozenset(meaning.split()), Classes())


def accuracy(model, texts, meanings):
    results = model.rescore_all(as_list(text, id=id) for id, text in texts.items())
    return sum(set(result.meaning) == set(meanings[result.id]) for result in results) / len(texts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    texts, meanings = requests(300, seed=0)
    misheard = {id: text.replace("spotify", "what if i") for id, text in texts.items()}
    lists = [as_list(text, id=id) for id, text in misheard.items()]
    path = tmp_path_factory.mktemp("open") / "model"
    train = {"nbest": lists, "text": texts, "meaning": meanings}
    package.train({"train": train, "tuning": {"folds": 2}}).save(path)
    return path


@pytest.fixture(scope="module")
def model(folder):
    return Model.load(folder)


def test_training_opens_the_slots_whose_values_keep_changing():
    slots = find_slots(located(*requests(200, seed=0)), Classes())
    assert slots.open == {"song", "artist", "street", "origin"}
    assert slots.spelled == slots.open | {"service"}  # `intent=play` is often spelled, too


def test_a_class_that_lists_the_values_keeps_its_slot_closed():
    sentences = located(*requests(200, seed=0))
    artists = {s.value: () for sentence in sentences for s in sentence.spans if s.slot == "artist"}
    assert find_slots(sentences, Classes({"artist": artists})).open == {"song", "street", "origin"}


def test_a_few_rare_values_open_nothing():
    sentences = [one("thai food", "food=thai")] * 50
    sentences += [one(f"{food} food", f"food={food}") for food in ("greek", "swiss", "cuban")]
    assert not find_slots(sentences, Classes()).open


def test_values_that_are_never_spelled_do_not_each_make_a_frame():
    sentences = [one(f"call x{n} soon", f"call who=x{n} date=2020-{n}") for n in range(150)]
    assert {s.frame for s in settle(sentences, find_slots(sentences, Classes()))} == {
        frozenset({"call"})
    }


def test_a_value_that_a_hypothesis_lacks_is_put_where_it_was_misheard():
    heard = [one("play a bar by ringo", "song=abba artist=ringo"), one("play it", "song=yesterday")]
    slots = Slots(spelled=frozenset({"song", "artist"}), open=frozenset({"song"}))
    assert settle(with_misheard_values(heard, slots), slots) == [
        one("play abba by ringo", "song=abba artist=ringo"),
        one("play it", ""),
    ]


def test_a_value_that_is_sometimes_missed_stays_out_of_the_frames():
    heard = [one("a book", "type=book")] * 9 + [one("a", "type=book"), one("a", "type=any")] * 6
    frames = {sentence.frame for sentence in settle(heard, Slots({"type"}, frozenset()))}
    assert frames == {frozenset(), frozenset({"type=any"})}


def test_a_value_inside_another_is_looked_for_elsewhere():
    spans = one("from new york to york", "from=new_york to=york").spans
    assert spans == (Span(1, 3, "from", "new_york"), Span(4, 5, "to", "york"))


def test_a_value_matches_whole_words_with_or_without_spaces():
    assert one("a sound track", "item=soundtrack").spans == (Span(1, 3, "item", "soundtrack"),)
    assert one("a soundtrack", "item=track").frame == {"item=track"}


def test_a_value_that_was_not_heard_gets_no_span():
    assert project(one("play abba on radio", "a=abba s=radio"), ("play", "on", "radio")).spans == (
        Span(2, 3, "s", "radio"),
    )


@pytest.mark.parametrize(
    ("text", "value", "words", "written"),
    [
        ("tom's car", "tom_'s_car", "ann's bike", "ann_'s_bike"),
        ("tom's car", "tom's_car", "ann's bike", "ann's_bike"),
        ("new york", "New_York", "san jose", "San_Jose"),
        ("new york", "newyork", "san jose", "sanjose"),
        ("北 京", "北京", "上 海 KTV", "上海KTV"),
        ("北 京", "北_京", "上 海", "上_海"),
    ],
)
def test_new_values_are_written_as_training_writes_values(text, value, words, written):
    assert Writing.learn([one(text, f"x={value}")]).write("x", tuple(words.split())) == written


def test_what_normalising_changed_is_put_back_in_a_new_value():
    normalise = Normaliser(NormaliseSettings(case="lower", punctuation="strip", numbers="en"))
    values = ["route_66", "ann_'s_BBQ", "gate_4", "the_one", "i_-_4", "4pm", "at_4_pm", "by_4_pm"]
    said = (
        locate(normalise(value.split("_")), frozenset({f"to={value}"}), Classes(), normalise)
        for value in values
    )
    writing = Writing.learn(said, normalise)
    for value in ("bo_'s_BBQ_on_route_490", "one_way", "on_i_-_4", "till_4_pm"):
        assert writing.write("to", normalise(value.split("_"))) == value


def test_values_never_seen_are_found_from_their_surroundings(model):
    assert accuracy(model, *requests(100, seed=1)) >= 0.97
    result = model.rescore(as_list("play yellow submarine by ringo"))
    assert set(result.meaning) == {"intent=play", "song=Yellow_Submarine", "artist=Ringo"}
    assert result.accepted


@pytest.mark.parametrize(
    ("heard", "value", "evidence"),
    [("groove shock", "Groove_Shark", "likeness"), ("what if i", "Spotify", "confusion")],
)
def test_a_misheard_value_is_mended_and_says_why(model, heard, value, evidence):
    sentence = f"play lola on {heard}"
    assert f"service={value}" in model.rescore(as_list(sentence)).meaning
    assert model.parse([sentence])[0].values[f"service={value}"].evidence == evidence


def test_a_closed_slot_takes_no_new_value(model):
    result = model.rescore(as_list("play lola on tidal"))
    assert not any(atom.startswith("service=") for atom in result.meaning)


def test_evidence_is_pooled_over_the_list(model):
    heard = [f"how do i get from {one} to {other} by car" for one, other in PARTLY_RIGHT]
    group = Group("u", [Candidate((), parse) for parse in model.parse(heard)])
    (opinion,) = OpenValueSource(frozenset()).opinions([group], [[1 / len(heard)] * len(heard)])
    best = max(opinion.proposals, key=lambda meaning: opinion.columns(meaning)["tagged_values"])
    assert best == {"intent=route", "origin=Lola", "street=Nola"}


def test_a_word_that_a_slot_usually_has_wrong_is_mended_in_a_new_value():
    said = [one(f"on {month} nine", f"date={month}_nine") for month in ("may", "june", "july")]
    mending = Mending.learn([s, project(s, (*s.words[:2], "ninth"))] for s in said)
    assert mending("date", ("march", "ninth")) == (("march", "nine"), 3, 0.75)
    assert mending("song", ("the", "ninth")) is None


@pytest.mark.parametrize("mark", ["<unk>", "[noise]", "< unk >", "@@UNKNOWN@@"])
def test_a_mark_for_unheard_words_is_no_value(model, mark):
    assert model.parse([f"take me to {mark}"])[0].meaning == {"intent=route"}


def test_parse_agrees_with_the_answer(rescore, folder):
    printed = rescore("parse", folder, stdin="take me to elm street\n").stdout
    assert "(ROOT (intent=route take me to (street elm street)))" in printed
    assert "intent=route street=Elm_Street" in printed


def test_a_parse_has_the_probability_that_the_networks_give_its_tree(model):
    sentences = ["play lola by ringo", "zzz take me to elm street now", "stop the music"]
    plain = Parser(model.grammar).kbest(sentences, 300)
    for parse, others in zip(model.parse(sentences), plain, strict=True):
        assert parse.logprob == pytest.approx({p.tree: p.logprob for p in others}[parse.tree])


def test_odd_sentences_get_finite_parses(model):
    long, strange, empty = model.parse(["play lola by " * 300, "\ud800 ? _ =", ""])
    assert math.isfinite(long.logprob) and math.isfinite(strange.logprob) and empty is None
    assert not model.rescore(as_list("")).accepted


def test_a_used_model_can_be_sent_to_a_worker(model):
    nbest = as_list("take me to elm street")
    assert model.rescore(nbest) == pickle.loads(pickle.dumps(model)).rescore(nbest)


def test_mandarin_sentences_without_spaces_or_lists_give_a_model():
    texts, meanings = navigation(300, seed=0)
    model = package.train({"train": {"text": texts, "meaning": meanings}, "tuning": {"folds": 2}})
    assert accuracy(model, *navigation(100, seed=1)) >= 0.95
    result = model.rescore(as_list("从虹桥机场到 人民广场怎么走"))
    assert set(result.meaning) == {"起点=虹桥机场", "终点=人民广场"}
    assert model.parse(["从虹桥机场到人民广场怎么走"])[0].meaning == set(result.meaning)


def test_a_slot_that_is_barely_open_trains_although_a_fold_has_none_of_it():
    names = ["al", "bo", "cy", "di", "ed", "flo", "gus", "hal", "ian"]
    said = [(f"call {name}", f"who={name}") for name in names]
    said += [("stop now", "stop"), ("go on", "go")] * 6
    texts, meanings = ({f"u{n:02}": pair[at] for n, pair in enumerate(said)} for at in (0, 1))
    model = package.train({"train": {"text": texts, "meaning": meanings}, "tuning": {"folds": 2}})
    assert model.rescore(as_list("call zoe")).meaning == ("who=zoe",)


def test_lists_and_meanings_without_transcripts_give_open_slots():
    texts, meanings = requests(200, seed=0)
    lists = [as_list(text.replace("ba", "pa"), id=id) for id, text in texts.items()]
    model = package.train({"train": {"nbest": lists, "meaning": meanings}, "tuning": {"folds": 2}})
    assert "street=Elm_Street" in model.rescore(as_list("take me to elm street")).meaning
