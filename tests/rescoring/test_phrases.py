"""Phrase lists, through the front door and in their parts."""

import json
import random
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein
from scipy.optimize import approx_fprime

from rescore import Hypothesis, Model, NBestList, RescoreError, read_lists, train
from rescore.rescoring.phrases import distance
from rescore.rescoring.phrases.edits import edits_of
from rescore.rescoring.phrases.listing import PhraseList
from rescore.rescoring.phrases.matches import Heard, find_matches
from rescore.rescoring.phrases.network import Network
from rescore.rescoring.phrases.tokens import tokens_of

SAVED = Path(__file__).parents[1] / "saved/format-1"


def nbest(*texts, phrases=(), step=0.7):
    hyps = [Hypothesis(text, {"acoustic": -step * rank}) for rank, text in enumerate(texts)]
    return NBestList("u", hyps, phrases=phrases)


def lists_and_text(pairs):
    lists = [replace(found, id=f"u{at}") for at, (found, _) in enumerate(pairs)]
    return {"nbest": lists, "text": {f"u{at}": said for at, (_, said) in enumerate(pairs)}}


def trained_on(sentences, **keys):
    """A model whose recogniser was always right, so that it follows the recogniser's scores."""
    pairs = [(nbest(said, said[:-1], said[1:], step=3), said) for said in sentences * 20]
    return train({"objective": "wer", "dev": lists_and_text(pairs), **keys})


SENTENCES = ["take me to the station", "please call the office", "we flew to the coast today"]


@pytest.fixture(scope="module")
def model():
    return trained_on(SENTENCES)


@pytest.fixture(scope="module")
def cased_model():
    return trained_on(SENTENCES, normalise={"case": "lower", "punctuation": "strip"})


@pytest.mark.parametrize(
    ("heard", "phrase", "answer"),
    [
        ("take me to ravena", "Ravenna", "take me to ravenna"),
        ("TAKE ME TO RAVENA", "Ravenna", "TAKE ME TO RAVENNA"),
        ("Take me to Ravena, please.", "Ravenna", "Take me to Ravenna, please."),
        ("please call jon smyth", "john smith", "please call john smith"),
        ("we flew to yellow knife today", "yellowknife", "we flew to yellowknife today"),
        ("the cashflow statement", "cash flow", "the cash flow statement"),
        ("позвони александре петровой", "Александре Петровай", "позвони александре петровай"),
        ("take me to the station", "ravenna", "take me to the station"),
        ("take me to the station", "statian", "take me to the station"),
        ("take me to ravenna", "Ravenna", "take me to ravenna"),
    ],
)
def test_words_that_sound_like_a_phrase_are_replaced(model, heard, phrase, answer):
    assert model.rescore(nbest(heard, phrases=[phrase])).text == answer
    assert model.with_phrases([phrase]).rescore(nbest(heard)).text == answer
    assert model.rescore(nbest(heard)).text == heard


def test_an_edit_says_why_and_keeps_the_users_spelling(cased_model):
    result = cased_model.rescore(nbest("Please call Macallister, now.", phrases=["McAllister"]))
    assert result.text == "Please call McAllister, now."
    (edit,) = result.edits
    assert (edit.old, edit.new) == (("macallister",), ("mcallister",)) and edit.gain > 0
    assert edit.evidence.startswith('"McAllister" is a listed phrase, it is 95% alike in letters')


def test_a_hypothesis_that_holds_a_phrase_is_lifted(model):
    heard = nbest("please call the bangle", "please call the bengal", "please call the bungle")
    result = model.rescore(replace(heard, phrases=["Bengal"]))
    assert (result.text, result.rank, result.edits) == ("please call the bengal", 2, ())
    assert model.rescore(heard).rank == 1


def test_a_phrase_that_was_heard_is_not_traded_for_its_neighbour(model):
    heard = nbest("please call kristina", phrases=["christina", "kristina"])
    assert model.rescore(heard).text == "please call kristina"


def test_with_corrections_off_phrases_only_choose():
    model = trained_on(SENTENCES, corrections="off").with_phrases(["ravenna"])
    assert model.rescore(nbest("take me to ravena")).text == "take me to ravena"
    assert model.rescore(nbest("take me to ravena", "take me to ravenna")).rank == 2


def test_phrases_for_a_model_that_has_them_off_are_refused():
    model = trained_on(SENTENCES, proposers={"phrases": False})
    with pytest.raises(RescoreError, match="phrases: off"):
        model.with_phrases(["ravenna"]).rescore(nbest("take me to ravena"))


@pytest.mark.parametrize("space", ["", " "])
def test_characters_are_replaced_by_a_phrase_that_reads_the_same(space):
    model = trained_on([space.join(said) for said in ("我想去车站", "请打开客厅的灯")])
    heard = nbest(space.join("我想去中观村看看"), phrases=["中关村"])
    assert model.rescore(heard).text == space.join("我想去中关村看看")


def test_syllables_that_are_only_spelled_alike_in_latin_letters_are_left(model):
    heard = nbest("他们明天去上班", phrases=["上饼", "商邦", "天津", "明德", "塔门山"])
    assert model.rescore(heard).text == "他们明天去上班"


def test_a_phrase_is_found_among_thai_letters(model):
    heard = nbest("ฉันจะไปเชียงใม่พรุ่งนี้", phrases=["เชียงใหม่"])
    assert model.rescore(heard).text == "ฉันจะไปเชียงใหม่พรุ่งนี้"


def test_a_list_that_is_near_every_word_is_distrusted(model):
    heard = nbest("quarterly earnings exceeded guidance despite currency headwinds overseas")
    alike = [word + word[-1] for word in heard.hyps[0].words]
    others = [f"zq{number}" for number in range(92)]
    assert model.rescore(replace(heard, phrases=[*alike, *others])).edits == ()
    assert model.rescore(replace(heard, phrases=[alike[0], *others])).edits


def test_odd_phrases_and_lists_do_no_harm(model):
    phrases = ["", "  ", "?!", "<unk>", "a " * 500, "\x00", "😀"]
    for heard in (nbest(), nbest(""), nbest("", "the"), nbest("take <unk> me - to 😀")):
        assert model.rescore(replace(heard, phrases=phrases)).text == model.rescore(heard).text


def test_a_model_of_the_first_format_takes_phrases(rescore, tmp_path):
    (tmp_path / "phrases").write_text("Mediterranean\n")
    first = next(iter(read_lists(SAVED / "lists.jsonl")))
    hyps = [{"text": "i want mediteranean food", "scores": dict(first.hyps[0].scores)}]
    line = json.dumps({"id": "u", "hyps": hyps})
    options = ["--jsonl", "--phrases", tmp_path / "phrases"]
    done = rescore("apply", SAVED / "words", "-", *options, stdin=line)
    assert json.loads(done.stdout)["text"] == "i want mediterranean food"


def test_training_lists_with_phrases_teach_what_this_recogniser_does(model, tmp_path):
    chance = random.Random(0)

    def name():
        return "".join(chance.choice("bdgklmnprst") + chance.choice("aiou") for _ in range(3))

    def case():
        """The recogniser garbles the middle of every name, beyond what the built-in rule allows."""
        said, frame = name(), chance.choice(SENTENCES)
        phrases = [said, *(name() + "x" + name() for _ in range(20))]
        return nbest(f"{frame} {said[:2]}zh{said[4:]}", phrases=phrases), f"{frame} {said}"

    config = {"objective": "wer", "dev": lists_and_text([case() for _ in range(300)])}
    train(config | {"tuning": {"folds": 3}}).save(tmp_path / "model")
    cases = [case() for _ in range(40)]
    built_in, learned = (
        sum(own.rescore(heard).text == said for heard, said in cases)
        for own in (model, Model.load(tmp_path / "model"))
    )
    assert learned >= 30 and learned >= built_in + 10


def test_real_lists_gain_from_their_phrases_and_lose_little_to_others(data):
    folder = data / "librispeech/phrases/dev"
    said = {id: words for id, *words in map(str.split, (folder / "text").read_text().splitlines())}
    lists = list(read_lists(folder / "nbest.jsonl.gz"))
    bare = [replace(one, phrases=(), hyps=one.hyps[:3]) for one in lists[:1000]]
    text = {one.id: " ".join(said[one.id]) for one in bare}
    keys = {"objective": "wer", "scorers": [], "grammar": {"source": "none"}}
    model = train(keys | {"dev": {"nbest": bare, "text": text}, "proposers": ["phrases"]})
    lists = lists[1100::4]

    def wer(phrases_of):
        results = model.rescore_all(replace(one, phrases=phrases_of(one)) for one in lists)
        errors = sum(Levenshtein.distance(r.text.split(), said[r.id]) for r in results)
        return 100 * errors / sum(len(said[one.id]) for one in lists)

    without = wer(lambda one: ())
    assert wer(lambda one: one.phrases) < without - 1.5
    assert wer(lambda one: [p for p in one.phrases if p not in said[one.id]]) <= without + 0.1


words = st.lists(st.sampled_from(["ab", "abb,", "Ba", "北京", "背景人", "-", "(bab)"]), max_size=5)


@given(st.lists(words.map(tuple), min_size=1, max_size=4), st.lists(words.map(" ".join)))
def test_the_edit_of_any_match_puts_just_its_phrase_there(hypotheses, phrases):
    winner = hypotheses[0]
    heard = Heard.of(winner, hypotheses, np.full(len(hypotheses), 1 / len(hypotheses)))
    for match in find_matches(heard, [PhraseList(phrases)]):
        (edit,) = edits_of(winner, heard, [(match, 0.9)])
        assert winner[edit.start : edit.end] == edit.old
        edited = (*winner[: edit.start], *edit.new, *winner[edit.end :])
        assert tokens_of(edited) == match.applied_to(heard.winner)


def plain_distance(one, other):
    substitutions, gaps = distance._TABLES

    def skip(text):
        return distance.DOUBLED if text[-2:-1] == text[-1] else gaps[ord(text[-1])]

    @cache
    def between(a, b):
        ways = [between(a[:-1], b) + skip(a)] if a else []
        ways += [between(a, b[:-1]) + skip(b)] if b else []
        ways += [between(a[:-1], b[:-1]) + substitutions[ord(a[-1]), ord(b[-1])]] if a and b else []
        return min(ways, default=0.0)

    return between(one, other)


@given(st.lists(st.tuples(*[st.text("aebpkh1", max_size=6)] * 2), min_size=1, max_size=4))
def test_the_compiled_distance_is_the_plain_one(pairs):
    expected = [plain_distance(*pair) for pair in pairs]
    assert distance.distances(*zip(*pairs, strict=True)) == pytest.approx(expected)


def test_the_network_is_fitted_to_a_minimum_of_its_loss():
    chance = np.random.default_rng(0)
    features, offsets, weights = chance.normal(size=(80, 2)), chance.normal(size=80), np.ones(80)
    labels = 1.0 * (features[:, 0] * features[:, 1] > 0)
    start = Network.untrained(features, units=3)
    found = start.adapted(features, offsets, labels, weights, l2=0.1, steps=2000)

    def loss(values):
        network = replace(start, hidden=values[:9].reshape(3, 3), output=values[9:])
        odds, moved = (
            network(features) + offsets,
            values - np.r_[start.hidden.ravel(), start.output],
        )
        return np.sum(np.logaddexp(0, odds) - labels * odds) + 0.05 * moved @ moved

    assert np.abs(approx_fprime(np.r_[found.hidden.ravel(), found.output], loss)).max() < 0.02
    assert np.mean((found(features) > 0) == labels) > 0.85
