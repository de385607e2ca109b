"""`rescore combine`, and voting."""

import json
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore import Hypothesis, NBestList
from rescore.core.candidate import Group
from rescore.core.normalise import Normaliser
from rescore.rescoring.candidates import distinct_candidates
from rescore.rescoring.combination import vote
from rescore.rescoring.inputs import Inputs
from rescore.scorers.agreement import AgreementScorer


@pytest.fixture
def combine(rescore, tmp_path):
    """Runs the command on files with these contents, by the name of their system."""

    def run(*flags, **contents):
        for name, content in contents.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        return rescore("combine", *(f"{name}={tmp_path / name}" for name in contents), *flags)

    return run


def systems_in(result):
    assert result.exit_code == 0, result.output
    records = map(json.loads, result.stdout.splitlines())
    return {r["id"]: [(hyp["system"], hyp["text"]) for hyp in r["hyps"]] for r in records}


def voted(*texts):
    hyps = [Hypothesis(text, system=f"s{number}") for number, text in enumerate(texts)]
    ((_, text),) = vote([NBestList("u", hyps)])
    return text


def test_no_utterance_is_dropped_and_gaps_are_reported(combine):
    result = combine(a="u2 two\nu1 one\nu3\n", b="u4 four\nu1 won\n")
    assert list(systems_in(result).items()) == [
        ("u2", [("a", "two")]),
        ("u1", [("a", "one"), ("b", "won")]),
        ("u3", [("a", "")]),
        ("u4", [("b", "four")]),
    ]
    assert "a lacks 1 of 4 utterances, such as 'u4'" in result.stderr
    assert "b lacks 2 of 4 utterances, such as 'u2'" in result.stderr


def test_ids_that_never_match_are_pointed_out(combine):
    result = combine(a="u1 one\n", b="u1.wav one\n")
    assert "no other system has any of its ids, such as 'u1.wav'" in result.stderr


@pytest.mark.parametrize(
    "content",
    [
        "call-1 Yes, please\ncall-2 No, thanks\n",
        "call-1\tYes, please\r\ncall-2\tNo, thanks\r\n",
        "Yes, please (call-1)\nNo, thanks (call-2)\n",
        '{"id": "call-1", "text": "Yes, please"}\n{"id": "call-2", "text": "No, thanks"}\n',
        'id,text\ncall-1,"Yes, please"\ncall-2,"No, thanks"\n',
    ],
    ids=["text", "tabs", "trn", "apply", "csv"],
)
def test_files_of_one_hypothesis_keep_their_ids_and_words(combine, content):
    expected = {"call-1": [("a", "Yes, please")], "call-2": [("a", "No, thanks")]}
    assert systems_in(combine(a=content)) == expected


def test_lists_keep_their_scores_and_requests(combine):
    hyps = [{"text": text, "scores": {"am": -1.0 - n}} for n, text in enumerate("xyz")]
    one = {"id": "u1", "context": ["ask"], "phrases": ["zoe"], "hyps": hyps}
    other = {"id": "u1", "context": ["ask", "more"], "hyps": ["w"]}
    record = json.loads(combine("-n", 2, a=json.dumps(one), b=json.dumps(other)).stdout)
    assert (record["context"], record["phrases"]) == (["ask", "more"], ["zoe"])
    assert [(hyp["system"], hyp["scores"]) for hyp in record["hyps"]] == [
        ("a", {"am": -1}),
        ("a", {"am": -2}),
        ("b", {}),
    ]


def test_kaldis_tables_are_read_through_a_specifier(rescore, tmp_path):
    (tmp_path / "words").write_text("u1-1 thai\nu1-2 tie\n")
    result = rescore("combine", f"k=words=ark:{tmp_path / 'words'}", "t=-", stdin="u1 tai\n")
    assert systems_in(result) == {"u1": [("k", "thai"), ("k", "tie"), ("t", "tai")]}


def test_combining_again_keeps_the_earlier_systems_apart(combine):
    both = combine(a="u1 x\n", b="u1 y\n").stdout
    expected = [("old/a", "x"), ("old/b", "y"), ("c", "z")]
    assert systems_in(combine(old=both, c="u1 z\n")) == {"u1": expected}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["one.txt"], "write a one-word name"),
        (["a=one.txt", "a=one.txt"], "'a' is given twice"),
        (["a=-", "b=-"], "only one system"),
        (["a=one.txt", "b=absent"], "absent"),
        (["a=twice.txt"], "twice.txt:2"),
        (["a=empty.txt"], "empty.txt"),
        (["a=broken.jsonl"], "broken.jsonl:2"),
    ],
)
def test_mistakes_are_named_and_leave_no_output(rescore, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    files = {"one.txt": "u1 x\n", "twice.txt": "u1 x\nu1 y\n", "empty.txt": ""}
    for name, content in (files | {"broken.jsonl": '{"id": "u1", "hyps": []}\n{"id"\n'}).items():
        (tmp_path / name).write_text(content)
    result = rescore("combine", *arguments, "-o", "out")
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "out").exists()


def test_the_vote_is_written_in_the_first_systems_style(combine):
    a, b = (
        "u1 Please cook a table for 25.\nu2 Hello!\n",
        "u1 please book the table for twenty five\n",
    )
    c = "u1 please book a cable for twenty five\n"
    result = combine("--vote", a=a, b=b, c=c)
    assert result.stdout == "u1 Please book a table for 25.\nu2 Hello!\n"


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["a b uh c", "a c", "a b c d"], "a b c"),
        (["a c", "a b c x", "y a b c"], "a b c"),
        (["first one", "second two"], "first one"),
        (["noise", "", ""], ""),
        (["", "some words", "some words"], "some words"),
        (["thank you " * 100, "good day", "good day sir"], "good day"),
        (["我要去背景", "我要区北京", "窝要去北京"], "我要去北京"),
    ],
)
def test_the_majority_wins_at_each_place(texts, expected):
    assert voted(*texts) == expected


@given(st.lists(st.lists(st.sampled_from("abc"), min_size=5, max_size=5), min_size=1, max_size=90))
def test_where_the_slots_are_plain_the_vote_is_a_count_in_each(slots):
    texts = [" ".join(f"{slot[n]}{'x' * at}" for at, slot in enumerate(slots)) for n in range(5)]
    for slot, word in zip(slots, voted(*texts).split(), strict=True):
        assert slot.count(word[0]) == max(Counter(slot).values())


def test_lists_without_transcripts_train_a_model_that_votes(rescore, combine, tmp_path):
    combine("-o", tmp_path / "lists.jsonl", a="u1 x b c\n", b="u1 a x c\n", c="u1 a b x\n")
    (tmp_path / "config.yaml").write_text("dev: {nbest: lists.jsonl}\n")
    assert rescore("train", tmp_path / "config.yaml", "-o", tmp_path / "model").exit_code == 0
    answer = json.loads(
        rescore("apply", tmp_path / "model", tmp_path / "lists.jsonl", "--jsonl").stdout
    )
    assert answer["text"] == "a b c"
    assert answer["edits"][0]["evidence"] == "by a vote of 3 systems: b and c have it"


def test_agreement_counts_each_systems_first_hypothesis_once():
    heard = [("a", "x y"), ("a", "p q"), ("b", "x y"), ("c", "x z")]
    nbest = NBestList("u", [Hypothesis(text, system=name) for name, text in heard])
    group = Group("u", distinct_candidates(nbest, Inputs(), Normaliser()), request=nbest)
    assert AgreementScorer().score([group])["agreement"] == pytest.approx([-1 / 3, -2, -2 / 3])
