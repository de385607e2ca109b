import gzip
import json
import struct
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kaldi_files import CASES, WORDS, binary_lattice, damage, kaldi_lists, plain, read, text_table

from rescore.core.errors import RescoreError
from rescore.formats.kaldi import archive

STATES = [
    (None, [(1, 1, (1, 10), 7), (1, 2, (0.5, 30), 8)]),
    ((2, 0), [(2, 3, (0.25, -5), 9)]),
    ((0, 0), []),
]
TEXT = "u \n0 1 1 1,10,7\n0 1 2 0.5,30,8\n1 2 3 0.25,-5,9\n1 2,0,\n2\n\n"
TEXT_NOT_COMPACT = "u\n0 1 7 1 1,10\n0 1 8 2 0.5,30\n1 2 9 3 0.25,-5\n1 2,0\n2\n"
BEST = [
    ("go left", -1.25, -5, [7, 9]),
    ("stop left", -0.75, -25, [8, 9]),
    ("go", -3, -10, [7]),
    ("stop", -2.5, -30, [8]),
]


@pytest.fixture
def words(tmp_path):
    (tmp_path / "symbols").write_text(WORDS, encoding="utf-8")
    return tmp_path / "symbols"


@pytest.fixture
def read_bytes(tmp_path, words):
    def run(content, **options):
        (tmp_path / "lat").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(f"ark:{tmp_path / 'lat'}", words=words, **options)

    return run


def assert_matches_kaldi(lists, expected, n):
    """Kaldi lists paths, so its repeats are dropped; its float32 sums may swap near-ties."""
    for nbest in lists:
        theirs = {}
        for text, graph, acoustic in expected.get(nbest.id, []):
            theirs.setdefault(text, (graph, acoustic))
        ours = {hyp.text: (-hyp.scores["graph"], -hyp.scores["acoustic"]) for hyp in nbest.hyps}
        assert len(ours) == len(nbest.hyps)
        if len(expected.get(nbest.id, [])) < n:
            assert ours.keys() == theirs.keys()
        totals = [[g + 0.1 * a for g, a in side.values()] for side in (ours, theirs)]
        assert totals[0][: len(theirs)] == pytest.approx(totals[1], abs=0.01)
        for text, (graph, acoustic) in theirs.items():
            if text in ours:
                assert ours[text][0] == pytest.approx(graph, abs=0.002)
                assert ours[text][1] == pytest.approx(acoustic, abs=0.1)
            else:
                assert graph + 0.1 * acoustic > totals[0][-1] - 0.01


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("decode", 53),
        ("decode/lat.1.gz", 32),
        ("ark:gunzip -c decode/lat.*.gz|", 53),
        ("ark:forms/lat.ark", 53),
        ("forms/lat.scp", 53),
        ("forms/compact.1.txt", 32),
        ("ark,t:forms/compact.2.txt", 21),
        ("forms/noncompact.1.ark.gz", 32),
        ("forms/noncompact.2.ark.gz", 21),
        ("forms/noncompact.1.txt.gz", 32),
        ("forms/noncompact.2.txt.gz", 21),
        ("forms/edge.compact.ark", 12),
        ("forms/edge.compact.txt", 12),
        ("scp:forms/edge.compact.txt.scp", 12),
        ("forms/edge.noncompact.ark", 12),
        ("forms/edge.noncompact.txt", 12),
        ("source/edge.txt", 12),
        ("source/nondet.txt.gz", 1),
        ("ark:cat forms/edge.compact.txt forms/edge.noncompact.ark |", 24),
    ],
)
def test_every_form_gives_kaldis_100_best(data, monkeypatch, source, count):
    monkeypatch.chdir(data / "kaldi")
    lists = read(source, words="words.txt", n=100)
    assert len(lists) == count
    expected = kaldi_lists(data / "kaldi/expected/nbest100", data / "kaldi/words.txt")
    assert_matches_kaldi(lists, expected, 100)


@pytest.mark.parametrize("n", [10, 100])
def test_a_real_decode_gives_kaldis_lists(data, n):
    corpus = data / "kaldi/public/indonesian"
    lists = read(corpus / "decode", words=corpus / "words.txt", n=n)
    assert len(lists) == 217
    assert_matches_kaldi(lists, kaldi_lists(corpus / f"nbest{n}", corpus / "words.txt"), n)


def test_lattices_that_kaldi_rebuilt_from_lists(data):
    words = data / "kaldi/words.txt"
    lists = read(data / "kaldi/expected/rebuilt", words=words)
    assert_matches_kaldi(lists, kaldi_lists(data / "kaldi/expected/nbest10", words), 10)
    best = text_table(data / "kaldi/expected/rebuilt/best_path.txt")
    assert {nbest.id: nbest.hyps[0].text.split() for nbest in lists} == best


@pytest.mark.parametrize("source", ["decode/lat.1.gz", "forms/noncompact.1.ark.gz"])
def test_alignments_equal_kaldis(data, source):
    expected = text_table(data / "kaldi/expected/nbest10/ali.txt.gz")
    lists = read(data / "kaldi" / source, words=data / "kaldi/words.txt", alignments=True)
    for nbest in lists:
        for rank, hyp in enumerate(nbest.hyps if nbest.id != "edge-05-dups" else (), 1):
            assert list(map(str, hyp.alignment)) == expected[f"{nbest.id}-{rank}"]


@pytest.mark.parametrize(
    "content",
    [
        *(binary_lattice("u", STATES, c, d) for c in (True, False) for d in (True, False)),
        TEXT,
        TEXT_NOT_COMPACT,
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n0 ", "\n2000000000 "),
    ],
    ids=range(8),
)
def test_a_small_lattice_worked_out_by_hand(read_bytes, monkeypatch, content):
    monkeypatch.setattr(archive, "CHUNK_BYTES", 16)
    (nbest,) = read_bytes(content, alignments=True)
    assert [
        (hyp.text, hyp.scores["graph"], hyp.scores["acoustic"], hyp.alignment) for hyp in nbest.hyps
    ] == BEST


def test_a_lattice_larger_than_the_buffer(read_bytes, monkeypatch):
    monkeypatch.setattr(archive, "CHUNK_BYTES", 101)
    chain = [(None, [(state + 1, 1, (1, 2), 5)]) for state in range(3000)] + [((0, 0), [])]
    lists = read_bytes(binary_lattice("u", chain) + binary_lattice("v", STATES))
    assert lists[0].hyps[0].scores == {"graph": -3000, "acoustic": -6000}
    assert len(lists[1].hyps) == 4


def test_the_acoustic_scale_ranks_but_does_not_scale(read_bytes):
    (nbest,) = read_bytes(TEXT, acoustic_scale=0.01, n=1)
    assert plain([nbest]) == {"u": [("stop left", {"graph": -0.75, "acoustic": -25})]}


def test_an_empty_lattice_is_kept_with_a_warning(read_bytes, caplog):
    lists = read_bytes(b"a \n\n" + binary_lattice("b", [], start=-1) + b"c\n0 1 1\n\n")
    assert plain(lists) == {"a": [], "b": [], "c": []}
    assert "'b': the lattice is empty" in caplog.text


SOUND = binary_lattice("u", STATES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SOUND[:-3], "'u': the archive ends in the middle"),
        (gzip.compress(SOUND)[:-9], "cut short"),
        (TEXT[: TEXT.index("1 2 3")], "cut short"),
        (binary_lattice("u", STATES, count=2**40), "limit of 20,000,000"),
        (SOUND[:-8] + struct.pack("<q", 2**30), "limit of 20,000,000"),
        (SOUND[:-12] + struct.pack("<iq", 2**30, 0), "limit of 1,073,741,824 bytes"),
        (binary_lattice("u", [(None, [(5, 1, (0, 0), 1)])]), "out of range"),
        (binary_lattice("u", [((float("nan"), 0), [])]), "not a number"),
        (SOUND.replace(b"vector", b"const_"), "not a Kaldi lattice"),
        ("u\n0 1 1\n1 0 2\n1\n\n", "lat:1: 'u': the lattice has a cycle"),
        ("u\n0 1 77\n1\n\n", "word id 77 is not in .*symbols"),
        ("u\n0 1 go 1,2,\n1\n\n", "lat:2: 'u': '0 1 go 1,2,' is not an arc"),
        ("u\n0 1 1 nan,2,\n1\n\n", "lat:2"),
        ("u\n0 1 1 1,5,2,5,\n1\n\n", "lat:2"),
        ("u\n0\nv\n0\n", "lat:3: .*a blank line ends each lattice"),
    ],
    ids=range(15),
)
def test_faults_name_their_cause(read_bytes, content, message):
    with pytest.raises(RescoreError, match=message):
        read_bytes(content)


def test_num_jobs_says_which_archives_count(tmp_path, words, caplog):
    for job in (1, 2, 10):
        (tmp_path / f"lat.{job}.gz").write_bytes(gzip.compress(binary_lattice(f"u{job}", STATES)))
    assert [nbest.id for nbest in read(tmp_path, words=words)] == ["u1", "u2", "u10"]
    (tmp_path / "num_jobs").write_text("2\n")
    assert [nbest.id for nbest in read(tmp_path, words=words)] == ["u1", "u2"]
    assert "lat.10.gz: left out" in caplog.text
    (tmp_path / "num_jobs").write_text("3\n")
    with pytest.raises(RescoreError, match=r"lat\.3\.gz: missing"):
        read(tmp_path, words=words)


@pytest.mark.parametrize("source", ["-", "ark:-"])
@pytest.mark.parametrize("content", [SOUND, gzip.compress(SOUND), TEXT.encode()], ids=range(3))
def test_convert_reads_standard_input(rescore, words, source, content):
    result = rescore("convert", source, "--words", words, "-n", 1, stdin=content)
    assert json.loads(result.stdout) == {
        "id": "u",
        "hyps": [{"text": "go left", "scores": {"acoustic": -5, "graph": -1.25}}],
    }


def test_convert_leaves_no_partial_file_and_asks_for_words(rescore, tmp_path, words):
    (tmp_path / "lat").write_bytes(SOUND + binary_lattice("v", STATES)[:-1])
    result = rescore("convert", tmp_path / "lat", "--words", words, "-o", tmp_path / "out")
    assert result.exit_code == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lat", "symbols"]
    assert "--words" in rescore("convert", tmp_path / "lat").stderr


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ("ark:{}/symbols.ark", ["u1"]),
        ("{}/symbols.ark", ["u1"]),
        ("{}/nostates.ark", ["u1"]),
        ("{}/tab.ark", ["u1"]),
        ("ark:{}/tab.ark", ["u1"]),
        ("ark:{}/two.ark", ["u1", "u2"]),
        ("ark:{}/two.ark:0", ["u1", "u2"]),
        ("ark:{}/two.ark:145", ["u2"]),
    ],
)
def test_rare_binary_forms_are_read_as_kaldi_reads_them(words, source, keys):
    lists = read(source.format(CASES / "binary"), words=words)
    assert plain(lists) == {key: [("go", {"graph": -1, "acoustic": -2})] for key in keys}


@pytest.mark.parametrize("compact", [True, False])
def test_uncounted_states_run_to_the_end(read_bytes, compact):
    uncounted = binary_lattice("u", STATES, compact, count=-1)
    assert plain(read_bytes(uncounted)) == plain(read_bytes(SOUND))
    for damaged in (uncounted[:-4], binary_lattice("u", STATES[:2], compact, count=-1)):
        with pytest.raises(RescoreError, match="cut short"):
            read_bytes(damaged)


def test_an_offset_past_the_end_is_an_error(words):
    with pytest.raises(RescoreError, match="ends before byte 900"):
        read(f"ark:{CASES}/binary/two.ark:900", words=words)


def test_the_word_penalty_ranks_but_is_not_in_the_scores(read_bytes):
    (nbest,) = read_bytes(TEXT, word_penalty=2.5, n=1)
    assert plain([nbest]) == {"u": [("go", {"graph": -3, "acoustic": -10})]}


def test_a_list_holds_the_best_paths_of_kaldis_whole_grid(data):
    """Kaldi's 100 best at LM weight 10 lack one of these."""
    kaldi = data / "kaldi"
    options = {"words": kaldi / "words.txt", "n": 10}
    lists, alone = (plain(read(kaldi / "decode", nearby=on, **options)) for on in (True, False))
    wanted = {
        (id, " ".join(words))
        for path in (kaldi / "expected/score/scoring_kaldi").glob("penalty_*/*.txt")
        for id, words in text_table(path).items()
    }
    assert wanted <= {(id, text) for id, hyps in lists.items() for text, _ in hyps}
    assert not wanted <= {(id, text) for id, hyps in alone.items() for text, _ in hyps}
    for id, hyps in lists.items():
        assert (len(dict(hyps)), hyps[:1]) == (len(alone[id]), alone[id][:1])


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(
    st.sampled_from([SOUND, binary_lattice("u", STATES, False, True), TEXT.encode()]),
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 255)), max_size=3),
    st.one_of(st.just(0), st.integers(0, 300)),
)
def test_damaged_bytes_give_only_our_error(read_bytes, content, edits, cut):
    with suppress(RescoreError):
        for nbest in read_bytes(damage(content, edits, cut), alignments=True):
            assert all(abs(s) < float("inf") for hyp in nbest.hyps for s in hyp.scores.values())
