"""The JSON of speech services: segments, ids, word times and confidences."""

import gzip
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from text_samples import read, texts, write

from rescore.core.errors import RescoreError
from rescore.formats.lists.jsonl import format_list
from rescore.formats.lists.reading import ListOptions, detect_format, read_lists

# "go home" as each service would time it.
WORDS = [("go", 1.0, 1.5, 0.5), ("home", 1.5, 2.0, 1.0)]


def words(*keys, time=float):
    rows = [(word, time(start), time(end), sure) for word, start, end, sure in WORDS]
    return [dict(zip(keys, row, strict=True)) for row in rows]


def ticks(word, offset, duration, confidence):
    return [
        {word: w, offset: s * 1e7, duration: (e - s) * 1e7, confidence: c} for w, s, e, c in WORDS
    ]


GOOGLE = {
    "transcript": "go home",
    "confidence": 0.75,
    "words": words("word", "startTime", "endTime", "confidence", time="{}s".format),
}
GOOGLE_2 = GOOGLE | {
    "words": words("word", "start_offset", "end_offset", "confidence", time="{}s".format)
}
AZURE = {
    "Lexical": "go home",
    "Display": "Go home.",
    "Confidence": 0.75,
    "Words": ticks("Word", "Offset", "Duration", "Confidence"),
}
AZURE_3 = {
    "lexical": "go home",
    "confidence": 0.75,
    "words": ticks("word", "offsetInTicks", "durationInTicks", "confidence"),
}
AWS = {
    "transcript": "go home",
    "items": words("content", "start_time", "end_time", "confidence", time=str),
}
AWS_ITEMS = [
    {"start_time": s, "end_time": e, "alternatives": [{"content": w, "confidence": str(c)}]}
    for w, s, e, c in WORDS
]
IBM = {
    "transcript": "go home ",
    "confidence": 0.75,
    "timestamps": [w[:3] for w in WORDS],
    "word_confidence": [w[::3] for w in WORDS],
}
DEEPGRAM = {
    "transcript": "go home",
    "confidence": 0.75,
    "words": words("word", "start", "end", "confidence"),
}
DOCUMENTS = [
    ("google", "f", {"results": [{"alternatives": [GOOGLE]}]}),
    ("google", "f", {"name": "7", "response": {"results": [{"alternatives": [GOOGLE_2]}]}}),
    (
        "google",
        "f",
        {"results": [{"alternatives": [GOOGLE]}, {"alternatives": [{"words": GOOGLE["words"]}]}]},
    ),
    ("azure", "ab", {"Id": "ab", "RecognitionStatus": 0, "NBest": [AZURE]}),
    (
        "azure",
        "ab",
        {"AudioFileResults": [{"AudioFileName": "ab.wav", "SegmentResults": [{"NBest": [AZURE]}]}]},
    ),
    (
        "azure",
        "ab",
        {"source": "audio/ab.wav?sig=a/b", "recognizedPhrases": [{"nBest": [AZURE_3]}]},
    ),
    ("aws", "ab", {"jobName": "ab", "results": {"segments": [{"alternatives": [AWS]}]}}),
    ("aws", "f", {"results": {"transcripts": [{"transcript": "go home"}], "items": AWS_ITEMS}}),
    (
        "aws",
        "f",
        {"results": {"transcripts": [], "channel_labels": {"channels": [{"items": AWS_ITEMS}]}}},
    ),
    ("aws", "f", {"Transcript": {"Results": [{"IsPartial": True}, {"Alternatives": [AWS]}]}}),
    ("ibm", "f", {"results": [{"final": False}, {"final": True, "alternatives": [IBM]}]}),
    (
        "deepgram",
        "ab",
        {"metadata": {"request_id": "ab"}, "results": {"channels": [{"alternatives": [DEEPGRAM]}]}},
    ),
    (
        "deepgram",
        "f",
        {"type": "Results", "is_final": True, "channel": {"alternatives": [DEEPGRAM]}},
    ),
    (
        "whisper",
        "f",
        {"segments": [{"text": " go home", "words": words("word", "start", "end", "probability")}]},
    ),
    ("vosk", "f", {"seen": 1, "text": "go home", "result": words("word", "start", "end", "conf")}),
]


def saved(folder, *documents):
    return write(folder, {"f.json": "\n".join(map(json.dumps, documents))})


@pytest.mark.parametrize(("format", "id", "document"), DOCUMENTS)
def test_words_keep_their_times_and_confidences(format, id, document, tmp_path, caplog):
    path = saved(tmp_path, document)
    assert detect_format(path).name == detect_format(tmp_path).name == format
    (nbest,) = read_lists(path)
    (hyp,) = nbest.hyps
    assert (nbest.id, nbest.segment, hyp.text) == (id, (id, "1", 1, 2), "go home")
    assert (hyp.times, hyp.confidences) == (((1, 1.5), (1.5, 2)), (0.5, 1))
    assert format in ("whisper", "vosk") or hyp.scores == {"confidence": math.log(0.75)}
    assert not caplog.messages
    assert list(texts(path, fields={"id": "file"})) == ["f"]
    path.write_text(repr(document))  # as Python's `print` writes it
    assert list(read_lists(path)) == [nbest]


def places(value, keys=()):
    yield keys
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*keys, key))


@settings(max_examples=300)
@given(st.sampled_from(DOCUMENTS), st.data(), st.booleans())
def test_a_wrong_value_anywhere_gives_our_error_or_lists_that_convert(tmp_path, case, data, forced):
    document = holder = json.loads(json.dumps(case[2]))
    *keys, last = data.draw(st.sampled_from(list(places(document))[1:]))
    for key in keys:
        holder = holder[key]
    holder[last] = data.draw(
        st.sampled_from([None, [], {}, "", "a b", -1, 1e999, 9e9, True, [[]], [{}]])
    )
    try:
        lists = list(
            read_lists(saved(tmp_path, document), ListOptions(case[0] if forced else None))
        )
    except RescoreError as error:
        assert error.path and error.line
    else:
        converted = write(tmp_path, {"lists": "\n".join(map(format_list, lists))})
        assert list(read_lists(converted)) == lists


@pytest.mark.parametrize(
    ("name", "count"),
    [("google/long.json.gz", 57), ("ibm/long.json.gz", 87), ("aws/alternatives.json.gz", 26)],
)
def test_real_files_give_a_timed_list_for_each_segment(name, count, data, caplog):
    lists = list(read_lists(data / "formats" / name))
    assert len({nbest.id for nbest in lists}) == count and not caplog.messages
    written = gzip.decompress((data / "formats" / name).read_bytes()).decode()
    for nbest in lists:
        for hyp in nbest.hyps:
            assert hyp.text in written and len(hyp.times) == len(hyp.words)
    starts = [nbest.segment.start for nbest in lists]
    assert starts == sorted(starts)


def test_azures_choice_stays_first_even_if_empty_and_less_sure(tmp_path):
    nbest = [{"Lexical": "", "Confidence": 0.0}, {"Lexical": "go", "Confidence": 1.0}]
    assert read(saved(tmp_path, {"RecognitionStatus": "Success", "NBest": nbest})) == {
        "f": [("", {"confidence": math.log(1e-4)}), ("go", {"confidence": 0})]
    }


@pytest.mark.parametrize(
    ("format", "silence"),
    [
        ("google", {}),
        ("azure", {"RecognitionStatus": "NoMatch"}),
        ("ibm", {"results": [], "result_index": 0}),
        ("vosk", {"partial": ""}),
    ],
)
def test_a_file_with_no_speech_is_an_empty_list_and_a_failure_is_an_error(
    format, silence, tmp_path
):
    spoken = next(document for name, _, document in DOCUMENTS if name == format)
    write(tmp_path, {"a.json": json.dumps(silence), "b.json": json.dumps(spoken)})
    assert [len(nbest.hyps) for nbest in read_lists(tmp_path)] == [0, 1]
    write(tmp_path, {"c.json": '{"error": "quota"}'})
    with pytest.raises(RescoreError, match=r"c\.json:1: .*quota"):
        read(tmp_path)


def test_timed_words_are_matched_to_the_texts_own_words(tmp_path, caplog):
    timed = [{"word": w, "start": s, "end": s + 1} for s, w in enumerate(["打", "开", " wi", "fi"])]
    segments = [{"text": text, "words": timed} for text in ("打开 - WiFi!", "other")]
    matched, other = read_lists(saved(tmp_path, {"segments": segments}))
    assert (matched.id, matched.hyps[0].times) == ("f_1", ((0, 2), (2, 2), (2, 4)))
    assert other.hyps[0].times is None and "times are left out" in caplog.text


def test_whispers_other_layouts(tmp_path):
    spans = [{"text": word, "start": start, "end": end} for word, start, end, _ in WORDS]
    hosted = {"segments": spans, "words": words("word", "start", "end", "other")}
    found = [nbest.hyps[0].times for nbest in read_lists(saved(tmp_path, hosted))]
    assert found == [((1, 1.5),), ((1.5, 2),)]
    cpp = {"transcription": [{"offsets": {"from": 500, "to": 900}, "text": " Go."}]}
    assert [nbest.segment for nbest in read_lists(saved(tmp_path, cpp))] == [("f", "1", 0.5, 0.9)]


def test_vosks_empty_last_result_leaves_the_id_alone(data):
    assert list(texts(data / "formats/vosk/trail")) == ["001", "002", "003"]


def test_vosks_decimal_commas(tmp_path):
    result = """{
      "alternatives" : [{"confidence" : 228,104, "text" : "at : 1,5"}],
      "spk" : [-0,012, 1,5]
    }"""
    assert read(write(tmp_path, {"u": result})) == {"u": [("at : 1,5", {"confidence": 228.104})]}


def test_googles_words_without_a_transcript_are_refused(tmp_path):
    with pytest.raises(RescoreError, match="expected 'transcript'"):
        read(saved(tmp_path, {"results": [{"alternatives": [{"words": GOOGLE["words"]}]}]}))
