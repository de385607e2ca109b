import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from text_samples import read, texts, write

from rescore.core.errors import RescoreError
from rescore.formats.io.csv_output import format_csv

EXPECTED = {"a": [("go, now", {"score": -1.5}), ("", {"score": -2.0})]}


@pytest.mark.parametrize(
    "text",
    [
        'id,text,score\na,"go, now",-1.5\na,,-2\n',
        "id\tscore\ttext\na\t-1.5\tgo, now\na\t-2\n",
        "sep=;\nID;Text;Score\na;go, now;-1,5\n;;\na;;-2\n",
        'Run, 7\n\nUtt ID, Hypothesis, Score,\na, "go, now", \N{MINUS SIGN}1.5,\na, , -2,\n',
        ',id,text,score\n0,a,"go, now",-1.5\n,id,text,score\n1,a,,-2\n',
        'id,rank,text,cost\na,10,,2\na,9,"go, now",1.5\n',
        'id,text,score,wer,notes\na,"go,\nnow",-1.5,0.0,fine\na,,-2,1.0,\n',
    ],
)
def test_tables_as_people_save_them(text, tmp_path):
    assert read(write(tmp_path, {"f": text})) == EXPECTED


def test_scattered_rows_are_gathered(tmp_path):
    path = write(tmp_path, {"f": "id,text\na,one\nb,two\na,three\n"})
    assert list(texts(path).items()) == [("a", ["one", "three"]), ("b", ["two"])]


def test_a_quote_in_plain_tsv_is_text(tmp_path):
    path = write(tmp_path, {"f": 'id\ttext\na\t"go\na\tnow"\n'})
    assert texts(path) == {"a": ['"go', 'now"']}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\tgo\t-1.5\n", "f:1: found no header"),
        ("id,text,score\na,go,-1,5\n", "f:2: the row has more cells"),
        ("id,text,score\na,go\n", "f:2: the row has 2 of"),
        ("id,text,score\na,go,\n", "f:2: the column 'score' is ''"),
        ("id\ttext\tscore\na\tgo\t12,5\n", "f:2: .* has a comma"),
        ("id;text;score\na;go;-1.5\na;no;-1,336\n", "f:3: .* has a comma"),
        ('id,score,text\na,-1,"go\na,-2,no\n', "f:2: .*quote left open"),
        ("id,text,lm,lm\na,go,1,2\n", "f:1: two columns are named 'lm'"),
        ("id,text,score\n,go,1\n", "f:2: the utterance id is empty"),
        ("id,score\na,1\n", "f:1: found no header with an id and a text"),
        ("id,text,score\na,go,1\nTotal,,1\n", "f:3: this row holds the sheet's totals"),
        ("id,text,score\n", "no N-best lists"),
    ],
)
def test_a_bad_table_is_named(text, message, tmp_path):
    with pytest.raises(RescoreError, match=message):
        read(write(tmp_path, {"f": text}))


@given(
    st.lists(st.tuples(st.text('ab,;"|# ', max_size=6), st.floats(-1e9, 1e9)), min_size=1),
    st.sampled_from(",;\t|"),
)
def test_what_pythons_writer_saves_reads_back(tmp_path, rows, separator):
    saved = io.StringIO()
    writer = csv.writer(saved, delimiter=separator)
    writer.writerows([("id", "text", "lm"), *(("u", *row) for row in rows)])
    expected = [(" ".join(text.split()), {"lm": score}) for text, score in rows]
    assert read(write(tmp_path, {"f": saved.getvalue()})) == {"u": expected}


@given(st.lists(st.text('=+-@a1 ,"\n\r\t'), min_size=1))
def test_written_text_is_never_a_formula(cells):
    _, row = csv.reader(io.StringIO(format_csv(["x"], [[*cells, -1.5]]), newline=""))
    assert row[-1] == "-1.5"
    for cell, found in zip(cells, row[:-1], strict=True):
        assert not found.lstrip().startswith(tuple("=+-@"))
        assert found.removeprefix("'").split() == cell.split()
