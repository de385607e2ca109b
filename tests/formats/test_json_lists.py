import json
import math
import os
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from text_samples import read, texts, write

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList, Segment
from rescore.formats.io import limits
from rescore.formats.lists.jsonl import format_list
from rescore.formats.lists.reading import ListOptions, read_lists, read_live, references_in

GOOD = '{"id": "a", "hyps": [{"text": "go", "scores": {"asr": -1}}]}\n'
words = st.sampled_from(["-Infinity", '":', "\\", "<unk>", "=1+1"]) | st.text(
    st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=4
).map(lambda word: unicodedata.normalize("NFC", word))
scores = st.floats(allow_nan=False, max_value=1e300)
hypotheses = st.builds(
    Hypothesis,
    st.lists(words, max_size=3).map(" ".join),
    st.fixed_dictionaries({"a": scores, "b": st.just(-math.inf) | scores}),
)
lists = st.builds(NBestList, words, st.lists(hypotheses, max_size=3), st.lists(words).map(tuple))


@given(st.lists(lists, min_size=1, max_size=3))
def test_written_lists_are_strict_json_and_read_back(tmp_path, written):
    lines = [format_list(nbest) + "\n" for nbest in written]
    for line in lines:
        json.loads(line, parse_constant=pytest.fail)
    assert list(read_lists(write(tmp_path, {"f": "".join(lines)}))) == written


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ('"tensor(-1.2)"', -1.2),
        ("\"tensor(-1.2, device='cuda:0', grad_fn=<AddBackward0>)\"", -1.2),
        ('"np.float32(-1.2)"', -1.2),
        ("1e-05", 1e-05),
        ("-Infinity", -math.inf),
        ('"-inf"', -math.inf),
    ],
)
def test_scores_as_programs_print_them(written, value, tmp_path):
    assert read(write(tmp_path, {"f": GOOD.replace("-1", written)})) == {
        "a": [("go", {"asr": value})]
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (GOOD.replace("-1", "NaN"), "cannot be ranked"),
        (GOOD.replace("-1", "true"), "not a number"),
        (GOOD.replace("-1", "9" * 400), "not a number"),
        (GOOD.replace("-1", "9" * 5000), "too many digits"),
        (GOOD.replace('"id"', '"phrases": "cash flow", "id"'), "'phrases' must be a list"),
        (GOOD.replace('"id"', '"classes": {"a": "Zoe"}, "id"'), "the class 'a' must be a list"),
        (GOOD.replace('"id"', '"segment": {"start": 1}, "id"'), "has no 'recording'"),
        (GOOD.replace('"text"', '"times": [[0, 1], [1, 2]], "text"'), "for each word"),
        (GOOD.replace('"text"', '"confidences": [90], "text"'), "from 0 to 1"),
        (GOOD.replace('"a"', '"a b"'), "has a space"),
        (GOOD.replace('"go"', '"\\ud800"'), "surrogate"),
        (GOOD.replace('"text"', '"txt"'), "has no 'text'"),
        (GOOD.replace('"hyps"', '"id"'), "'id' is repeated"),
        (GOOD.replace('"', "'"), "not valid JSON"),
        (GOOD[:-2] + "\n" + GOOD, "cut short"),
        (GOOD[:-4] + "\n", "cut short"),
        ("[" * 100_000, "nested too deeply"),
        ("3\n", "expected a JSON object"),
    ],
    ids=range(18),
)
def test_a_bad_line_is_named(line, cause, tmp_path):
    with pytest.raises(RescoreError, match=f"f:2: .*{cause}"):
        read(write(tmp_path, {"f": GOOD + line}))


def test_an_array_or_indented_objects_read_as_lines_do(tmp_path):
    records = [json.loads(GOOD.replace('"a"', f'"u{number}"')) for number in range(50)]
    expected = {record["id"]: ["go"] for record in records}
    indented = "\n".join(json.dumps(record, indent=1) for record in records)
    for text in (json.dumps(records), json.dumps(records, indent=2), indented):
        assert texts(write(tmp_path, {"f": text})) == expected


def test_escaped_accents_are_composed(tmp_path):
    assert texts(write(tmp_path, {"f": GOOD.replace("go", "cafe\\u0301")})) == {"a": ["café"]}


def test_repeated_ids_and_unused_keys_get_one_warning_each(tmp_path, caplog):
    path = write(tmp_path, {"f": GOOD.replace('"id"', '"contxt": [], "id"') * 3})
    assert len(list(read_lists(path))) == 3
    assert [message.split(": ")[1] for message in caplog.messages] == [
        "the key 'contxt' is not used",
        "utterance 'a' has a second list; both are read",
    ]


def test_a_huge_list_is_refused(tmp_path):
    record = {"id": "a", "hyps": [""] * (limits.HYPOTHESES_IN_A_LIST + 1)}
    with pytest.raises(RescoreError, match="over 100,000 hypotheses"):
        read(write(tmp_path, {"f": json.dumps(record)}))


def test_mlm_ranks_are_numbers_not_strings(tmp_path):
    entry = {f"hyp_{rank}": {"text": f"w{rank}", "score": -rank} for rank in range(1, 12)}
    path = write(tmp_path, {"f": json.dumps({"u": entry | {"ref": "w"}}, sort_keys=True)})
    assert read(path)["u"] == [(f"w{rank}", {"score": -rank}) for rank in range(1, 12)]


def test_vosks_stream_of_results_is_numbered_without_the_partial_ones(tmp_path):
    stream = """{
      "partial" : "g"
    }{
      "alternatives" : [{"confidence" : 297.5, "result" : [{"word" : "go"}], "text" : " go"}]
    }
    {"text" : ""}
    {"text" : "on"}
    {"id": "named", "alternatives": []}"""
    assert read(write(tmp_path, {"call.json": stream})) == {
        "call_1": [("go", {"confidence": 297.5})],
        "call_2": [("", {"confidence": 0.0})],
        "call_3": [("on", {"confidence": 0.0})],
        "named": [],
    }


def test_a_whole_request_is_written_and_read_back(tmp_path):
    hyps = [
        Hypothesis("call zoe", {"asr": -1.0}, None, "kaldi", ((0.0, 0.5), (0.5, 1.0)), (1.0, 0.25)),
        Hypothesis("call joe"),
    ]
    nbest = NBestList("u", hyps, (), ("cash flow",), {"contact": ("Zoe",)}, Segment("r", "B", 0, 1))
    line = format_list(nbest)
    assert json.loads(line)["classes"] == {"contact": ["Zoe"]}
    assert list(read_lists(write(tmp_path, {"f": line}))) == [nbest]


def test_an_absent_score_is_a_gap_and_a_late_one_gets_a_warning(tmp_path, caplog):
    lines = GOOD + GOOD.replace('"a"', '"b"').replace("-1", 'null, "ars": -2')
    assert read(write(tmp_path, {"f": lines}))["b"] == [("go", {"ars": -2})]
    assert "f:2: earlier hypotheses have no score 'ars'" in caplog.text


def test_references_beside_the_lists(tmp_path):
    assert references_in(write(tmp_path, {"f": GOOD})) is None
    labelled = GOOD.replace('"id"', '"reference": "no", "id"')
    assert references_in(write(tmp_path, {"f": labelled})) == {"a": "no"}


@pytest.mark.parametrize(
    ("line", "id", "cause"),
    [
        (b'{"id": "b", "hyps": [', "b", "not closed"),
        (b'{"id": 7, "hyps": 3}', "7", "must be a list"),
        (b'{"id": "b", "hyps": ["caf\xe9"]}', "b", "not UTF-8"),
        (b'{"id": "b"}', "b", "has no 'hyps'"),
        (b"hello there", None, "not valid JSON"),
        (b"[1]", None, "must be a JSON object"),
        (b"[]", None, "must be a JSON object"),
    ],
)
def test_a_live_stream_answers_a_bad_line_at_once_and_goes_on(line, id, cause):
    reading, writing = os.pipe()
    lists = read_live(f"/dev/fd/{reading}", ListOptions())
    for number in (1, 3):
        os.write(writing, line + b"\n")
        bad = next(lists)
        assert bad.id == id and f":{number}: " in bad.error and cause in bad.error
        os.write(writing, GOOD.encode())
        assert next(lists).id == "a"
    os.close(writing)
    assert list(lists) == []
    os.close(reading)


def test_a_live_stream_passes_over_a_line_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 100)
    path = write(tmp_path, {"f": GOOD.replace("go", "go " * 200) + GOOD})
    bad, good = read_live(path, ListOptions())
    assert (bad.id, good.id) == ("a", "a") and "over 100 bytes" in bad.error


@pytest.mark.parametrize("extra", ['"RecognitionStatus": 0', '"input": []', '"result_index": 0'])
def test_a_list_with_a_key_of_another_format_is_still_json_lines(extra, tmp_path):
    assert texts(write(tmp_path, {"f": GOOD.replace('"id"', f'{extra}, "id"')})) == {"a": ["go"]}


def test_json_of_no_known_format_shows_its_keys(rescore):
    done = rescore("convert", "-", stdin=GOOD.replace("hyps", "hypotheses").encode())
    assert done.exit_code == 2 and "-:1: " in done.stderr and "['id', 'hypotheses']" in done.stderr
