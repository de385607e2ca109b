import gzip
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kaldi_files import (
    WORDS,
    binary_cost,
    binary_vector,
    damage,
    kaldi_lists,
    plain,
    read,
    text_table,
)

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io import limits
from rescore.formats.kaldi import archive
from rescore.formats.kaldi.writers import write_tables


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Writes files into the working directory, beside a symbol table `symbols`."""
    monkeypatch.chdir(tmp_path)

    def write(**contents):
        for name, content in {"symbols": WORDS, **contents}.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path

    return write


@pytest.mark.parametrize("size", ["nbest10", "nbest100"])
@pytest.mark.parametrize(
    "form",
    [
        "{0}",
        "words=ark:{0}/words.ark graph=ark:{0}/lm_cost.ark acoustic=ark:{0}/ac_cost.ark",
        "words=scp:{0}/words.scp graph=ark,t:{0}/lm_cost.txt acoustic=ark,s,cs:{0}/ac_cost.ark",
        "words=ark:{0}/words.txt acoustic=ark:{0}/ac_cost.txt graph=ark:cat {0}/lm_cost.txt |",
        "words=ark:LC_ALL=C sort {0}/words_text| graph=ark:{0}/lm_cost.txt "
        "acoustic=ark:sort -r {0}/ac_cost.txt |",
    ],
)
def test_kaldis_tables_are_read_in_every_form(data, monkeypatch, size, form):
    monkeypatch.chdir(data / "kaldi")
    expected = kaldi_lists(data / "kaldi/expected" / size, data / "kaldi/words.txt")
    assert plain(read(form.format(f"expected/{size}"), words="words.txt")) == {
        id: [
            (text, pytest.approx({"graph": -graph, "acoustic": -acoustic}, rel=1e-6))
            for text, graph, acoustic in entries
        ]
        for id, entries in expected.items()
    }


def test_a_folder_may_call_its_ids_words_txt_and_hold_alignments(data):
    corpus = data / "kaldi/public/indonesian"
    assert sum(len(n.hyps) for n in read(corpus / "nbest100", words=corpus / "words.txt")) == 2125
    folder = data / "kaldi/expected/nbest10"
    expected = text_table(folder / "ali.txt.gz")["awb-nav-001-2"]
    assert read(folder, alignments=True)[0].hyps[1].alignment == list(map(int, expected))


def test_the_archives_folders_of_the_rescoring_scripts(tmp_path):
    for job, key in ((10, "b-1"), (2, "a-1")):
        tables = {"words_text": "go", "acwt": 1, "lmwt.withlm": 2, "lmwt.nolm": 3, "lmwt.rnn": 4}
        (tmp_path / f"archives.{job}").mkdir()
        for name, value in tables.items():
            (tmp_path / f"archives.{job}" / name).write_text(f"{key} {value} \n")
    hyps = [("go", {"acoustic": -1, "graph": -2, "rnn_lm": -4})]
    assert list(plain(read(tmp_path)).items()) == [("a", hyps), ("b", hyps)]
    assert plain(read(tmp_path / "archives.2")) == {"a": hyps}


def test_an_empty_hypothesis_a_short_last_record_and_a_pipe(files):
    files(words="u-1\n\nu-2 1 4\nu-3 2", cost="u-1 1e-05\nu-2 1e+06\nu-3 6")
    assert plain(read("words=ark:cat words | x=ark:cat cost |", words="symbols")) == {
        "u": [("", {"x": -1e-5}), ("go café", {"x": -1e6}), ("stop", {"x": -6})]
    }
    assert plain(read("ark:words", words="symbols")) == {
        "u": [("", {}), ("go café", {}), ("stop", {})]
    }


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_tables_as_editors_save_them(files, save):
    folder = files(words_text=save("é-1 café\né-2\n"), ac_cost=save("é-1 3.0\né-2 9.0\n"))
    assert plain(read(folder)) == {"é": [("café", {"acoustic": -3}), ("", {"acoustic": -9})]}


def test_keys_are_joined_in_one_form_and_kept_as_written(files):
    folder = files(
        words_text="e\u0301-1 cafe\u0301 10\xa0000\n".encode(), ac_cost="é-1 3\n".encode()
    )
    (nbest,) = read(folder)
    assert plain([nbest]) == {"e\u0301": [("cafe\u0301 10\xa0000", {"acoustic": -3})]}
    assert len(nbest.hyps[0].words) == 2


TRANSCRIPTS = "84-12-0001 GO DO YOU HEAR\n84-12-0002 BUT IN LESS THAN FIVE MINUTES\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u1-1 -1.5 go home\nu1-2 -2 no home\n", "begins with a number such as '-1.5'"),
        ("u1-1 go home 0.75\nu1-2 no home 0.25\n", "ends with a number"),
        ("u1-1 tensor(-1.5) go home\n", "looks like a score"),
        (TRANSCRIPTS, "looks like transcripts"),
    ],
)
def test_other_files_with_keys_like_ranks_are_refused(files, caplog, content, message):
    folder = files(lists=content.encode(), words_text=content.encode())
    with pytest.raises(RescoreError, match=f"lists:1: .*{message}"):
        read(folder / "lists")
    assert read(folder / "words_text")
    assert message in caplog.text


@pytest.mark.parametrize(
    ("content", "is_doubted"),
    [
        ("a-1 where is the nearest station\na-2 turn left at the lights please\n", True),
        ("u-1 4521 go home\nu-2 4600 no home\n", True),
        ("a-001 go\nb-001 stop\n", True),
        ("a-01 go home\na-02 no home\n", False),
        ("a-1 yes\na-2 no\n", False),
        ("a-1 5 apples\na-2 5 apple\n", False),
    ],
)
def test_a_weaker_doubt_is_a_warning(files, caplog, content, is_doubted):
    assert read(files(lists=content.encode()) / "lists")
    assert ("read as `utterance-rank words`, but" in caplog.text) == is_doubted


def test_a_code_page_is_read_only_when_it_is_named(files):
    folder = files(words_text="u-1 café\n".encode("cp1252"))
    with pytest.raises(RescoreError, match=r"words_text:1: .*--encoding"):
        read(folder)
    assert read(folder, encoding="cp1252")[0].hyps[0].text == "café"


@pytest.mark.parametrize(
    ("cost", "score"), [("tensor(-1.2)", 1.2), ("inf", -float("inf")), (" [ 2.5 ]", -2.5)]
)
def test_costs_as_other_programs_print_them(files, cost, score):
    folder = files(words_text="u-1 go\n", ac_cost=f"u-1 {cost}\n")
    assert read(folder)[0].hyps[0].scores == {"acoustic": score}


@pytest.mark.parametrize(
    ("words", "costs", "message"),
    [
        ("u-1 go\nu-2 go\n", "u-1 1\n", r"ac_cost: no entry for 'u-2', which is in .*words"),
        ("u-1 go\n", "u-1 1\nu-2 2\n", r"ac_cost:2: 'u-2': .*words lacks this key"),
        ("u-1 go\n", "\nu-1 nan\n", r"ac_cost:2: 'u-1': the cost is 'nan'"),
        ("u-1 go\n", "u-1 -inf\n", r"ac_cost:1: 'u-1': the cost is -inf"),
        ("u-1 go\n", "u-1 12,5\n", r"ac_cost:1: .*decimal point"),
        ("u-1 go\n", "u-1 3 4\n", r"ac_cost:1: .*sum them"),
        ("u-1 go\nu-1 go\n", "u-1 1\nu-1 1\n", r"words:2: 'u-1': the key is repeated"),
        ("u-1 go\nv-1 go\nu-2 go", "u-1 1\nv-1 1\nu-2 1", r"words:3: .*not adjacent"),
        ("u-1 exp/words.ark:4\n", "u-1 1\n", r"words:1: .*put `scp:` before"),
        ("u go\n", "u 1\n", r"words:1: .*utterance-rank"),
        ("u-1 1\nu-2 99\n", "u-1 1\nu-2 1\n", r"words:2: 'u-2': word id 99 is not in symbols"),
        (binary_vector("u-1", [1, 2])[:-1], "u-1 1\n", "cut short"),
        (b"u-1 \0B\x04\xff\xff\xff\x7f", "u-1 1\n", "at most 10,000,000"),
        ("u-1 go\n", b"u-1 PKL\x80\x04K\x01.", "ac_cost:1"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(files, words, costs, message):
    with pytest.raises(RescoreError, match=message):
        read(files(words=words, ac_cost=costs), words="symbols")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("ark,x:words", "'x' is not an option"),
        ("ark,scp:a,b", "for writing"),
        ("graph=ark:words", "name exactly one table"),
        ("words=ark:words words=ark:words", "two specifiers are named"),
        ("ark:words ark:lm_cost ark:ac_cost", "name each"),
        ("ark:absent", "no such file"),
        ("ark:cat words; exit 3 |", "failed with status 3"),
        ("ark:printf 'u-1 \\000B'; exit 4 |", "failed with status 4"),
    ],
)
def test_faulty_specifiers(files, source, message):
    files(words="u-1 go\n")
    with pytest.raises(RescoreError, match=message):
        read(source)


def test_numbers_are_ids_unless_the_table_is_words_text(files):
    files(digits="u-1 1 2\n")
    with pytest.raises(RescoreError, match="--words"):
        read("ark:digits")
    assert read("words_text=ark:digits", words="symbols")[0].hyps[0].text == "1 2"


def test_a_command_in_a_script_file_runs_only_with_the_flag(files, rescore):
    folder = files(index="u-1 touch ran; echo go |\n")
    refused = rescore("convert", "scp:index")
    assert refused.exit_code == 2
    assert "index:1" in refused.stderr
    assert "--allow-commands" in refused.stderr
    assert rescore("convert", "scp,p:index").exit_code == 2
    assert not (folder / "ran").exists()
    allowed = rescore("convert", "scp:index", "--allow-commands")
    assert json.loads(allowed.stdout)["hyps"][0]["text"] == "go"


def test_the_option_p_passes_over_damage_with_a_warning(files, caplog):
    cut = binary_vector("u-1", [1]) + binary_vector("v-1", [1])[:-2]
    files(cut=cut, index="t-1 absent:4\nu-1 cut:4\n")
    for source in ("ark,p:cut", "scp,p:index"):
        assert plain(read(source, words="symbols")) == {"u": [("go", {})]}
    assert caplog.text.count("skipped") == 2


def test_a_cost_table_joins_any_lists_as_a_column(files):
    lists = {"id": "u", "hyps": [{"text": t, "scores": {"a": 1}} for t in ("go", "stop")]}
    files(lists=json.dumps(lists), nn="v-1 0\nu-3 5\nu-2 2\nu-1 7\n", short="u-1 7\n")
    assert plain(read("lists", columns={"nn": "ark:nn"})) == {
        "u": [("go", {"a": 1, "nn": -7}), ("stop", {"a": 1, "nn": -2})]
    }
    with pytest.raises(RescoreError, match="short: no entry for 'u-2'"):
        read("lists", columns={"nn": "short"})
    with pytest.raises(RescoreError, match="already have a score named 'a'"):
        read("lists", columns={"a": "nn"})


def test_an_id_that_only_looks_ranked_is_shown_in_a_warning(files, caplog):
    assert plain(read(files(words_text="call-7 yes\n"))) == {"call": [("yes", {})]}
    assert "the ranks of 'call'" in caplog.text


def test_an_endless_line_is_refused(files, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 10_000)
    with pytest.raises(RescoreError, match="limit of 10,000"):
        read(files(words_text="u-1 " + "go " * 200_000))


COSTS = st.floats(-1e6, 1e6, width=32)
ENTRIES = st.lists(
    st.tuples(st.lists(st.integers(1, 4), max_size=4), COSTS), min_size=1, max_size=4
)
LISTS = st.dictionaries(st.text("a1-é_", min_size=1, max_size=4), ENTRIES, min_size=1, max_size=4)


def spell(ids):
    return " ".join(WORDS.split()[2 * label] for label in ids)


@given(LISTS, st.randoms(use_true_random=False), st.integers(1, 40))
def test_any_mix_of_text_and_binary_records_is_read(files, monkeypatch, lists, random, chunk):
    monkeypatch.setattr(archive, "CHUNK_BYTES", chunk + 4)
    words, costs = b"", []
    for id, entries in lists.items():
        for rank, (ids, cost) in enumerate(entries, 1):
            key = f"{id}-{rank}"
            line = f"{key} {' '.join(map(str, ids))}\n".encode()
            words += random.choice([binary_vector(key, ids), line])
            forms = [binary_cost(key, cost), binary_cost(key, cost, "d")]
            costs.append(random.choice([*forms, f"{key} {cost!r} \n".encode()]))
    random.shuffle(costs)
    assert plain(read(files(words=words, lm_cost=b"".join(costs)), words="symbols")) == {
        id: [(spell(ids), {"graph": -cost}) for ids, cost in entries]
        for id, entries in lists.items()
    }


@given(LISTS)
def test_written_tables_read_back(tmp_path, lists):
    written = [
        NBestList(id, [Hypothesis(spell(w), {"acoustic": c, "my.lm": c / 3}) for w, c in entries])
        for id, entries in lists.items()
    ]
    write_tables(tmp_path, written)
    assert read(tmp_path) == written


@settings(max_examples=200)
@given(
    st.sampled_from(["words", "ac_cost", "index", "symbols"]),
    st.lists(st.tuples(st.integers(0, 99), st.integers(0, 255)), max_size=3),
    st.one_of(st.just(0), st.integers(0, 99)),
)
def test_damaged_bytes_give_only_our_error(files, name, edits, cut):
    sound = {
        "words": binary_vector("u-1", [1, 2]) + b"u-2 3 4\n",
        "ac_cost": b"u-1 1.5\n" + binary_cost("u-2", 2),
        "index": b"u-1 words:4\nu-2 words:25\n",
        "symbols": WORDS.encode(),
    }
    folder = files(**{**sound, name: damage(sound[name], edits, cut)})
    for source in (folder, "scp:index", "words"):
        with suppress(RescoreError):
            assert all(nbest.hyps for nbest in read(source, words="symbols"))
