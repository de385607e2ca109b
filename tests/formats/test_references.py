import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from text_samples import write

from rescore.core.errors import RescoreError
from rescore.formats.answers import read_answers, read_output
from rescore.formats.classes import read_classes
from rescore.formats.io.yaml_file import line_of_key, read_yaml
from rescore.formats.references import (
    line_of,
    read_meanings,
    read_sentences,
    read_speakers,
    read_transcripts,
    read_word_map,
)

sentences = st.lists(st.sampled_from(["go", "(uh)", "(laughter)", "打", "<unk>", "5"]), max_size=4)


@given(st.lists(sentences, min_size=1, max_size=5), st.sampled_from(["{0}\t{1}", "{1} ({0})"]))
def test_kaldi_text_and_trn_read_back(tmp_path, written, layout):
    expected = {f"utt-{number}": tuple(words) for number, words in enumerate(written)}
    text = "\n\n".join(layout.format(id, " ".join(words)) for id, words in expected.items())
    path = write(tmp_path, {"f": text})
    assert read_transcripts(path) == expected
    assert line_of(path, f"utt-{len(written) - 1}") == 2 * len(written) - 1


def test_trn_alternatives_give_the_first_with_a_warning(tmp_path, caplog):
    path = write(tmp_path, {"f": ";; note\na { b {c/d} / @ } and/or { @ / e } (u1)\n(u2)\n"})
    assert read_transcripts(path) == {"u1": ("a", "b", "c", "and/or"), "u2": ()}
    assert "1 transcripts have alternatives" in caplog.text


def test_meanings_speakers_sentences_and_maps(tmp_path):
    assert read_meanings(write(tmp_path, {"f": "a bye x=y bye\nb\n"})) == {
        "a": {"bye", "x=y"},
        "b": set(),
    }
    assert read_speakers(write(tmp_path, {"f": "a ann \n"})) == {"a": "ann"}
    assert list(read_sentences(write(tmp_path, {"f": "go on\n\nno"}))) == [("go", "on"), ("no",)]
    path = write(tmp_path, {"f": "gonna going to\nall right => alright\nuh\n"})
    assert read_word_map(path) == {"gonna": "going to", "all right": "alright", "uh": ""}


def test_yaml_scalars_stay_words(tmp_path):
    path = write(
        tmp_path, {"f": "a: &x {no: null}\nb:\n  <<: *x\n  weight: 1e-3\nc:\n- on\n- 010\n"}
    )
    assert read_yaml(path) == {
        "a": {"no": "null"},
        "b": {"no": "null", "weight": "1e-3"},
        "c": ["on", "010"],
    }
    places = [("b", "weight"), ("c", 1), ("b", "absent"), ("absent",)]
    assert [line_of_key(path, keys) for keys in places] == [4, 7, 2, None]


def test_classes_in_both_forms(tmp_path):
    text = "food: [no, modern european]\narea:\n  centre: [center, down town]\n"
    text += "  far_east:\n  west: w\n"
    assert read_classes(write(tmp_path, {"f": text})).phrases == {
        "food": {"no": (("no",),), "modern_european": (("modern", "european"),)},
        "area": {
            "centre": (("center",), ("down", "town")),
            "far_east": (("far", "east"),),
            "west": (("w",),),
        },
    }


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_transcripts, "a go\na stop\n", "f:2: utterance 'a' is here a second time"),
        (read_transcripts, "go (a1)\nno (a2)\nstop\n", "f:3: the line does not end in"),
        (read_transcripts, "{ go / no (a1)\n", "f:1: a `{` is not closed"),
        (read_transcripts, "{" * 500 + " (a1)\n", "f:1: braces are nested"),
        (read_transcripts, "id\ttext\na\tgo\n", "f:1: this is a table with a header"),
        (read_meanings, "a bye\nb food = thai\n", "f:2: '=' is not an atom"),
        (read_meanings, "a bye\nb food=thai, bye\n", "f:2: 'food=thai,' is not an atom"),
        (read_meanings, "a bye; hello\n", "f:1: 'bye;' is not an atom"),
        (read_speakers, "a ann\nb\n", "f:2: expected `utterance speaker`"),
        (read_yaml, "a: 1\nb: 2\na: 3\n", "f:3: the key 'a' is repeated .first on line 1"),
        (read_yaml, "a:\n\tb: 1\n", "f:2: .*spaces, not tabs"),
        (read_yaml, 'a: "C:\\data"\n', "f:1: .*single quotes"),
        (read_yaml, "a: 1\n---\nb: 2\n", "f:2: a second YAML document"),
        (read_yaml, "a: !!python/name:print\n", "f:1: the tag"),
        (read_yaml, "a: &a [*a]\n", "f:1: no &a is complete"),
        (read_yaml, "[" * 5000, "f:1: .*nest"),
        (read_yaml, ALIASES, "expands to over"),
        (read_classes, "food: [thai]\narea: north, south\n", "f:2: the class 'area' needs a list"),
        (read_classes, "food:\n- thai\n- [a]\n", "f:3: expected a word or a phrase"),
    ],
    ids=range(19),
)
def test_a_bad_file_is_named(reader, text, message, tmp_path):
    with pytest.raises(RescoreError, match=message):
        reader(write(tmp_path, {"f": text}))


PIECES = [
    *"{}[]()/@:,=\n\"'\\ -?&*!|%\x01é",
    "a",
    "u1",
    ": ",
    "<<",
    '{"id": "a"',
    ', "text": ',
    "1",
]


@pytest.mark.parametrize(
    "reader",
    [
        read_transcripts,
        read_meanings,
        read_speakers,
        read_word_map,
        read_yaml,
        read_classes,
        read_answers,
        read_output,
    ],
)
@given(content=st.lists(st.sampled_from(PIECES), max_size=20).map("".join) | st.binary())
def test_any_bytes_give_only_our_own_error(reader, content, tmp_path):
    path = write(tmp_path, {"f": content})
    try:
        assert reader(path) is not None
    except RescoreError as error:
        assert error.path == path


def test_a_fault_in_classes_from_a_named_pipe_does_not_wait_for_a_second_reading(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    program = "import sys, rescore.formats.classes as c; c.read_classes(sys.argv[1])"
    with subprocess.Popen([sys.executable, "-c", program, pipe], stderr=subprocess.PIPE) as reader:
        try:
            pipe.write_text("food: thai\n")
            _, message = reader.communicate(timeout=60)
        finally:
            reader.kill()
    assert b"the class 'food' needs a list" in message
