import json
import math
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from text_samples import read, texts, write

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io import limits
from rescore.formats.lists.jsonl import format_list
from rescore.formats.lists.reading import read_lists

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
        (GOOD.replace("asr", "lm"), r"\['lm'\], but earlier ones have \['asr'\]"),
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
    ids=range(14),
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
    {"id": "named", "alternatives": []}"""
    assert read(write(tmp_path, {"call.json": stream})) == {
        "call_1": [("go", {"confidence": 297.5})],
        "call_2": [("", {"confidence": 0.0})],
        "named": [],
    }
