import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from text_samples import read, texts, write

from rescore.core.errors import RescoreError
from rescore.formats.io.csv_output import format_csv
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.reading import read_lists, references_in

EXPECTED = {"a": [("go, now", {"score": -1.5}), ("", {"score": -2.0})]}


@pytest.mark.parametrize(
    "text",
    [
        'id,text,score\na,"go, now",-1.5\na,,-2\n',
        "id\tscore\ttext\na\t-1.5\tgo, now\na\t-2\n",
        "id\ttext\tscore\na\tgo, now\t-1,5\na\t\t-2\n",
        'id,hyp,text,words,score\na,1,"go, now",2,-1.5\na,2,,0,-2\n',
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
        ('id,text,score\na,go,"12,5"\n', "f:2: .* has a comma"),
        ("id\ttext\tscore\na\tgo\t-987\na\tno\t-1,336\n", "f:3: .* has a comma"),
        ("id,text,transcript\na,go,no\n", "f:1: which column is the hypothesis"),
        ("id,text,hyp1,hyp2\na,go,no,so\n", "f:1: which column is the hypothesis"),
        ("id,text,large_v3\na,go home,no home\n", "'text' or 'large_v3'"),
        ("id,text,hypothesis\na,five,5\n", "'text' or 'hypothesis'"),
        ("id,hyp,pred_text\na,go,no\n", "'hyp' or 'pred_text'"),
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


@pytest.mark.parametrize(
    "header",
    ["id,text,hypothesis", "id,ref,text", "ID,Sentence,Pred Text", "audio_filepath,truth,hyp"],
)
def test_a_reference_beside_the_hypothesis_is_the_reference(header, tmp_path):
    path = write(tmp_path, {"f": f"{header},score\na,go home,no home,-1\na,go home,go home,-2\n"})
    assert texts(path) == {"a": ["no home", "go home"]}
    assert references_in(path) == {"a": "go home"}


def test_pairs_without_ids_are_numbered_with_a_warning(tmp_path, caplog):
    path = write(tmp_path, {"f": "text,pred_text\ngo,no\nstop,shop\n"})
    assert texts(path) == {"1": ["no"], "2": ["shop"]}
    assert references_in(path) == {"1": "go", "2": "stop"}
    assert "no id column" in caplog.text and "'pred_text' is taken as the hyp" in caplog.text


def test_two_references_for_one_utterance_are_refused(tmp_path):
    with pytest.raises(RescoreError, match="f:3: utterance 'a' has another reference"):
        references_in(write(tmp_path, {"f": "id,ref,hyp\na,go,no\na,stop,so\n"}))


def test_an_option_names_the_columns(rescore, tmp_path):
    path = write(tmp_path, {"f": "clip,said,heard,errors,other\na,go,no,3,4\n"})
    fields = {"id": "clip", "text": "heard", "reference": "said", "scores": "errors"}
    assert read(path, fields=fields) == {"a": [("no", {"errors": 3})]}
    assert references_in(path, ListOptions(fields=fields)) == {"a": "go"}
    flags = ["--field", "id=clip", "--field", "text=heard"]
    assert '"text": "no"' in rescore("convert", path, *flags).stdout
    assert "no column 'x'" in rescore("convert", path, *flags, "--field", "rank=x").stderr
    assert "no field 'txt'" in rescore("convert", path, "--field", "txt=heard").stderr


@pytest.mark.parametrize(
    "name",
    ["word_errors", "is_best", "isBest", "edit_distance", "WER (%)", "oracle_score", "num_edits"],
)
def test_a_label_is_left_out_of_the_scores(name, tmp_path, caplog):
    path = write(tmp_path, {"f": f"id,text,best_path_score,{name}\na,go,-1,0\na,no,-2,1\n"})
    assert [scores for _, scores in read(path)["a"]] == [{"best_path_score": s} for s in (-1, -2)]
    assert f"{name.lower()!r} is not used as a score" in caplog.text


@pytest.mark.parametrize(
    "text", ["id,text,score\na,go,-1\na,no,\n", "id\ttext\tscore\na\tgo\t-1\na\tno\n"]
)
def test_an_empty_cell_is_a_gap(text, tmp_path):
    assert read(write(tmp_path, {"f": text})) == {"a": [("go", {"score": -1}), ("no", {})]}


def test_a_comma_that_could_mark_thousands_gets_a_warning(tmp_path, caplog):
    path = write(tmp_path, {"f": "id\ttext\tlm\na\tgo\t-1,336\n"})
    assert read(path) == {"a": [("go", {"lm": -1.336})]}
    assert "taken as a decimal mark" in caplog.text


def test_a_column_names_the_system(tmp_path):
    (nbest,) = read_lists(write(tmp_path, {"f": "id,system,text\na,kaldi,go\na,,no\n"}))
    assert [hyp.system for hyp in nbest.hyps] == ["kaldi", None]
