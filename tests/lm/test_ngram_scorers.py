import json
import math
from itertools import product

import numpy as np
import pytest

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.formats.arpa_output import write_arpa
from rescore.formats.classes import read_classes
from rescore.formats.model_folder import ModelFolder, write_model
from rescore.formats.references import read_transcripts
from rescore.lm.kneser_ney import train_kneser_ney
from rescore.lm.listing import to_listing
from rescore.lm.members import ClassMembers
from rescore.scorers.base import Candidate, Corpus, Example, Group
from rescore.scorers.scorer_set import SCORERS

TRAINED = ["ngram", "class_ngram", "context_ngram"]
CLASSES = Classes(
    {"food": {"thai": (("thai",),), "greek": (("greek",),), "dim_sum": (("dim", "sum"),)}}
)
TURNS = [
    ("i want thai food", ["ask=food"]),
    ("thai", ["ask=food", "again"]),
    ("in the north", ["ask=area"]),
    ("yes", ["confirm.food=thai"]),
    ("good bye", []),
]
CORPUS = Corpus(
    [Example(tuple(text.split()), context=context) for text, context in TURNS * 20], classes=CLASSES
)


def fit(name, corpus=CORPUS, **settings):
    kind = SCORERS.find(name)
    return kind.fit(corpus, kind.Settings(**settings))


def group(*texts, context=()):
    return Group("u", [Candidate(tuple(text.split())) for text in texts], context)


def scores(scorer, *texts, context=()):
    (column,) = scorer.score([group(*texts, context=context)]).values()
    return column.tolist()


def arpa_of(path, *texts):
    write_arpa(path, to_listing(train_kneser_ney([tuple(text.split()) for text in texts])))
    return path


def reloaded(scorer, folder):
    write_model(folder, {"part": scorer.to_state()})
    return type(scorer).from_state(ModelFolder.open(folder)["part"])


@pytest.mark.parametrize("name", TRAINED)
def test_saving_and_batching_change_no_score(name, tmp_path):
    scorer = fit(name)
    groups = [group(text, "", "dim sum zebra", context=context) for text, context in TURNS]
    together = reloaded(scorer, tmp_path / "model").score(groups)[name]
    assert together.tolist() == [value for one in groups for value in scorer.score([one])[name]]
    assert np.isfinite(together).all()
    assert len(scorer.score([])[name]) == 0


@pytest.mark.parametrize("name", TRAINED)
def test_nothing_to_learn_from(name):
    assert fit(name, Corpus()) is None


@pytest.mark.parametrize("name", TRAINED)
@pytest.mark.parametrize("words", [(), ("yes",)])
def test_one_sentence_is_enough(name, words):
    scorer = fit(name, Corpus([Example(words, context=["a"])]))
    seen, other = scores(scorer, " ".join(words), "no no", context=["a"])
    assert -math.inf < other < seen < 0


@pytest.mark.parametrize("name", ["ngram", "class_ngram"])
@pytest.mark.parametrize("examples", [(), CORPUS.examples])
def test_extra_text_is_normalised_and_learned(name, examples, tmp_path):
    (tmp_path / "text").write_text("BOOK A TABLE\n" * 9)
    corpus = Corpus(examples, normalise=lambda words: tuple(map(str.lower, words)))
    scorer = fit(name, corpus, text=(tmp_path / "text",), order=2)
    right, scrambled = scores(scorer, "book a table", "table a book")
    assert right > scrambled + 1


def test_an_unseen_value_scores_through_its_class():
    texts = "i want dim sum food", "i want north food"
    by_word, by_class = scores(fit("ngram"), *texts), scores(fit("class_ngram"), *texts)
    assert by_word[0] < by_word[1]
    assert by_class[0] > by_class[1] + 3


def test_probabilities_within_a_class():
    classes = Classes({**CLASSES.phrases, "language": {"el": (("greek",),), "la": (("latin",),)}})
    members = ClassMembers.fit(classes, [("thai",)] * 6 + [("greek", "food")])
    tokens, logprobs = members.abstract([("thai",), ("greek",), ("a", "dim", "sum"), ("latin",)])
    assert tokens == [("<food>",), ("<food>",), ("a", "<food>"), ("<language>",)]
    expected = [0.9 * count / 10 + 0.1 / 3 for count in (7, 2, 1)]
    assert np.exp(logprobs) == pytest.approx([*expected, 1])


def test_induced_classes_generalise_to_unseen_pairs():
    texts = [f"{a} {b}" for a in ("go", "walk", "run") for b in ("north", "south", "east")][:-1]
    corpus = Corpus([Example(tuple(text.split())) for text in texts * 5])
    unseen, seen = scores(fit("class_ngram", corpus, induced=3), "run east", "go north")
    assert seen - 1 < unseen < seen


def test_context_needs_context():
    assert fit("context_ngram", Corpus([Example(("yes",))])) is None


@pytest.mark.parametrize(
    ("context", "best"),
    [
        (["ask=food"], "thai"),
        (["ask=area"], "in the north"),
        (["confirm.food=unseen"], "yes"),
        (["unknown", "ask=area"], "in the north"),
    ],
)
def test_context_chooses(context, best):
    texts = ["good bye", "thai", "in the north", "yes"]
    assert texts[np.argmax(scores(fit("context_ngram"), *texts, context=context))] == best


def test_unknown_context_is_no_context():
    scorer, plain = fit("context_ngram"), scores(fit("class_ngram"), "thai", "yes")
    assert scores(scorer, "thai", "yes") == pytest.approx(plain)
    assert scores(scorer, "thai", "yes", context=["unknown"]) == pytest.approx(plain)


def test_sentences_in_a_context_sum_to_one():
    examples = [Example((word,), context=[f"say={word}"]) for word in "ab" * 20]
    scorer = fit("context_ngram", Corpus(examples))
    texts = [" ".join(words) for n in range(7) for words in product("abz", repeat=n)]
    total = np.exp(scores(scorer, *texts, context=["say=a"])).sum()
    assert 0.999 < total < 1.000001


def test_arpa_files_give_a_column_each_and_stay_in_the_model(tmp_path):
    paths = arpa_of(tmp_path / "a.arpa", "go on"), arpa_of(tmp_path / "b.arpa.gz", "stop it")
    assert list(fit("arpa", path=paths[:1]).score([group("go")])) == ["arpa"]
    scorer = fit("arpa", path=paths)
    for path in paths:
        path.unlink()
    columns = reloaded(scorer, tmp_path / "model").score([group("go on", "stop it")])
    assert {name: column.argmax() for name, column in columns.items()} == {"arpa1": 0, "arpa2": 1}


def test_a_changed_arpa_file_is_read_again(tmp_path):
    for best, text in enumerate(["go", "stop it"]):
        scorer = fit("arpa", path=(arpa_of(tmp_path / "a.arpa", text),))
        assert np.argmax(scores(scorer, "go", "stop it")) == best


def test_arpa_needs_a_file(tmp_path):
    with pytest.raises(RescoreError, match="`path`"):
        fit("arpa")
    with pytest.raises(RescoreError, match="no such file"):
        fit("arpa", path=(tmp_path / "missing",))


def test_another_case_gets_one_warning_and_can_be_mended(tmp_path, caplog):
    path = (arpa_of(tmp_path / "a.arpa", "GO ON"),)
    right = scores(fit("arpa", path=path), "GO ON")
    assert scores(fit("arpa", path=path, case="upper"), "go on") == right
    scores(fit("arpa", path=path), "quite other words")
    assert not caplog.text
    scorer = fit("arpa", path=path)
    for _ in range(2):
        assert scores(scorer, "go on") < right
    assert caplog.text.count("`case: upper`") == 1


def test_perplexity_on_dstc2(data):
    def examples(split):
        words = read_transcripts(data / "dstc2" / split / "text")
        lists = map(json.loads, (data / "dstc2" / split / "nbest.jsonl").read_text().splitlines())
        return [Example(words[one["id"]], context=one.get("context", ())) for one in lists]

    corpus = Corpus(examples("train"), classes=read_classes(data / "dstc2/classes.yaml"))
    dev = [Group("u", [Candidate(one.words)], one.context) for one in examples("dev")]
    tokens = sum(len(one.candidates[0].words) + 1 for one in dev)
    for name, most in zip(TRAINED, (5.3, 5.3, 4.7), strict=True):
        assert math.exp(-fit(name, corpus).score(dev)[name].sum() / tokens) < most
