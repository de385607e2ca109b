"""What holds for the lists of every format."""

import bz2
import gzip
import lzma
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from text_samples import SAMPLES, TEXTS, read, texts, write

from rescore.core.errors import RescoreError
from rescore.formats.lists.reading import ListOptions, detect_format, read_lists, read_live

SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "coloured": lambda text: text.replace("stop", "\x1b[01;31m\x1b[Kstop\x1b[m").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
}
PIECES = [
    b"\n",
    b" ",
    b"\0",
    b"\xff",
    b'"',
    b"{",
    b"[",
    b"]",
    b",",
    b"=",
    b"\\",
    b"-",
    b"9e999",
    b"nan",
]
damage = st.lists(
    st.tuples(
        st.integers(0, 2000), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=3)
    ),
    min_size=1,
    max_size=3,
)
formats = pytest.mark.parametrize("format", SAMPLES)


@formats
def test_the_format_is_detected_and_read(format, tmp_path):
    write(tmp_path, SAMPLES[format])
    assert detect_format(tmp_path / "lists").name == format
    assert texts(tmp_path / "lists") == TEXTS
    assert texts(tmp_path / "lists", n=1) == {id: hyps[:1] for id, hyps in TEXTS.items()}


@formats
@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them_read_as_the_clean_ones(format, way, tmp_path):
    write(tmp_path / "clean", SAMPLES[format])
    write(tmp_path, {name: SAVED[way](text) for name, text in SAMPLES[format].items()})
    assert read(tmp_path / "lists") == read(tmp_path / "clean/lists")


@formats
def test_a_code_page_is_named_or_refused(format, tmp_path):
    write(tmp_path, {name: text.encode("cp1252") for name, text in SAMPLES[format].items()})
    assert texts(tmp_path / "lists", encoding="cp1252") == TEXTS
    with pytest.raises(RescoreError, match=r":\d+: the encoding is not UTF-8"):
        read(tmp_path / "lists")


@formats
@pytest.mark.parametrize("score", ['"nan"', '"inf"', '"12,5"', '"high"'])
def test_a_score_that_is_no_number_is_refused_with_its_place(format, score, tmp_path):
    written = score if format not in ("srilm", "slf", "espnet", "wenet") else score.strip('"')
    write(
        tmp_path, {name: text.replace("-2.25", written) for name, text in SAMPLES[format].items()}
    )
    with pytest.raises(RescoreError, match=score.strip('"')) as caught:
        read(tmp_path / "lists")
    assert caught.value.line or "'u1'" in caught.value.cause


@pytest.mark.parametrize("format", ["jsonl", "csv", "mlm-json", "slf"])
def test_standard_input_is_detected_too(format, rescore, tmp_path):
    path = write(tmp_path, SAMPLES[format])
    piped = rescore("convert", "-", stdin=gzip.compress(path.read_bytes()))
    assert (piped.exit_code, piped.stdout) == (0, rescore("convert", path).stdout)


@formats
@settings(max_examples=60)
@given(edits=damage, which=st.integers(0, 20), forced=st.booleans())
def test_damaged_bytes_give_only_our_own_error(format, edits, which, forced, tmp_path):
    files = dict(SAMPLES[format])
    name = sorted(files)[which % len(files)]
    data = files[name].encode()
    for place, length, piece in edits:
        place %= len(data) + 1
        data = data[:place] + piece + data[place + length :]
    write(tmp_path, files | {name: data})
    try:
        lists = read(tmp_path / "lists", format=format if forced else None)
    except RescoreError as error:
        assert error.path is not None
    else:
        scores = [s for hyps in lists.values() for _, named in hyps for s in named.values()]
        assert all(score < float("inf") for score in scores)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"lists": ""}, "the file is empty"),
        ({"lists": "call go home\n"}, "cannot tell the format"),
        ({"other": ""}, "no such file or folder"),
        ({"lists/notes.txt": "hello there\n"}, "found no N-best lists"),
        ({"lists/nbest.jsonl": SAMPLES["jsonl"]["lists"]}, "give the file of lists itself"),
        ({"lists": b"PK\x03\x04\x14\0"}, "save the sheet as CSV"),
    ],
)
def test_other_things_are_named(files, cause, tmp_path):
    write(tmp_path, files)
    with pytest.raises(RescoreError, match=cause):
        read(tmp_path / "lists")


def test_a_table_of_costs_joins_any_format(rescore, tmp_path):
    path = write(tmp_path, SAMPLES["csv"] | {"costs": "u1-1 3\nu1-2 1e-05\nu1-3 9\nu2-1 4\n"})
    joined = read(path, columns={"neural": tmp_path / "costs"})
    assert [scores["neural"] for _, scores in joined["u1"]] == [-3, -1e-05, -9]
    assert rescore("convert", path, "--column", "neural").exit_code == 2


@formats
def test_live_reading_takes_every_format(format, tmp_path):
    write(tmp_path, SAMPLES[format])
    lists = tmp_path / "lists"
    assert list(read_live(lists, ListOptions())) == list(read_lists(lists))
