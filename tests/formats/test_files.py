import bz2
import gzip
import lzma
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from text_samples import SAMPLES, TEXTS, texts, write

from rescore.core.errors import RescoreError
from rescore.formats.classes import read_classes, read_phrases
from rescore.formats.io import limits
from rescore.formats.io.decoding import decode
from rescore.formats.io.files import read_lines, read_text
from rescore.formats.io.yaml_file import parse_yaml
from rescore.formats.lists.reading import read_lists


@given(
    st.lists(st.text("aé打😀 ", max_size=5), max_size=5),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.integers(1, 7),
)
def test_text_is_the_same_however_its_bytes_arrive(lines, line_end, encoding, size):
    data = line_end.join(lines).encode(encoding)
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    assert "".join(decode(chunks, "file", None)) == "\n".join(lines)


def test_lines_are_numbered_across_blocks_and_split_only_at_line_ends(tmp_path):
    lines = [f"u{number} a\u2028b\x0cc" for number in range(20_000)]
    assert list(read_lines(write(tmp_path, {"f": "\n".join(lines)}))) == list(enumerate(lines, 1))


def test_joined_files_lose_every_byte_order_mark(tmp_path):
    assert read_text(write(tmp_path, {"f": "\ufeffa go\n\ufeffb stop\n"})) == "a go\nb stop\n"


def test_a_named_encoding_leaves_utf8_alone(tmp_path):
    assert read_text(write(tmp_path, {"f": "café"}), "cp1252") == "café"
    assert read_text(write(tmp_path, {"f": "打开".encode("gb18030")}), "gb18030") == "打开"
    with pytest.raises(RescoreError, match="unknown encoding"):
        read_text(tmp_path / "f", "base64")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a\n" * 50_000 + b"caf\xe9 noir\n", "f:50001: the encoding is not UTF-8.*'caf'"),
        (b"a go\nb stop here\0\n", "f:2: there is a NUL byte"),
        (gzip.compress(b"a go\n" * 100)[:-9], "cut short or damaged"),
        (bz2.compress(b"a go\n" * 100)[:12] + b"x" * 50, "cut short or damaged"),
        (lzma.compress(b"a go\n" * 100)[:12] + b"x" * 50, "cut short or damaged"),
    ],
    ids=["latin-1", "nul", "gzip", "bzip2", "xz"],
)
def test_bad_bytes_are_placed(data, message, tmp_path):
    with pytest.raises(RescoreError, match=message):
        read_text(write(tmp_path, {"f": data}))


def test_an_endless_line_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 100_000)
    with pytest.raises(RescoreError, match=r"f:2: the line has over 100,000"):
        list(read_lines(write(tmp_path, {"f": gzip.compress(b"a\n" + b"x" * 500_000)})))


def test_a_named_pipe_is_detected_and_read_whole(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[SAMPLES["csv"]["lists"].encode()])
    writer.start()
    assert texts(pipe) == TEXTS
    writer.join()


def test_a_list_comes_out_of_a_pipe_before_the_next_goes_in():
    reading, writing = os.pipe()
    first, second = SAMPLES["jsonl"]["lists"].encode().splitlines(keepends=True)
    os.write(writing, first)
    lists = read_lists(f"/dev/fd/{reading}")
    assert next(lists).id == "u1"
    os.write(writing, second)
    os.close(writing)
    assert [nbest.id for nbest in lists] == ["u2"]
    os.close(reading)


def test_a_compressed_files_name_loses_its_ending(tmp_path):
    data = b"-1 -1 1 go\n"
    write(tmp_path, {"a.score.bz2": bz2.compress(data), "b.score.xz": lzma.compress(data)})
    assert texts(tmp_path) == {"a": ["go"], "b": ["go"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\xa0b\nc: d\n", "f:1: .*no-break space"),
        ("x:\n  a:\xa0b\n", "f:2: .*no-break space"),
        ("x: 1\na:\xa0\n  b: c\n", "f:2: .*no-break space"),
        ("a\xa0: b\n", "f:1: .*no-break space"),
        ("a:\n\xa0\xa0b: c\n", "f:2: .*no-break space"),
        ("a:\n  -\xa0b\n", "f:2: .*no-break space"),
        ("x: 1\n" + "a" * 1100 + ": b\n", "f:2: a key has over 1,024"),
        ("x: {" + "a" * 1100 + ": b}\n", "f:1: a key has over 1,024"),
    ],
    ids=range(8),
)
def test_yaml_faults_that_cannot_be_seen_are_named(text, message):
    with pytest.raises(RescoreError, match=message):
        parse_yaml(text, "f")


def test_a_no_break_space_inside_a_yaml_value_stays():
    assert parse_yaml("a: \xa0new\xa0york\n", "f") == {"a": "new\xa0york"}


def test_phrases_are_one_a_line(tmp_path, caplog):
    lines = "# names\nRavenna\n\n cash  flow \nc#\n10:30\nRavenna\ncafé\t2.5\nroom 5 :3\n"
    phrases = read_phrases(write(tmp_path, {"f": lines.encode("cp1252")}), "cp1252")
    assert phrases == ("Ravenna", "cash flow", "c#", "10:30", "café", "room 5")
    assert "weights" in caplog.text


def test_classes_take_an_encoding(tmp_path):
    path = write(tmp_path, {"f": "place: [café]".encode("cp1252")})
    assert list(read_classes(path, "cp1252").phrases["place"]) == ["café"]


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="needs Linux's full device")
def test_standard_output_on_a_full_disk_gets_one_message(tmp_path):
    command = [sys.executable, "-m", "rescore", "convert", write(tmp_path, SAMPLES["csv"])]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    message = "error: standard output: cannot write: No space left on device\n"
    assert (done.returncode, done.stderr) == (2, message)
