import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kaldi_files import CASES

from rescore.core.nbest import Hypothesis, NBestList
from rescore.experiment.kaldi.costs import graph_changes


def copy_lattices(source, target):
    target.mkdir()
    for path in source.glob("lat.*.gz"):
        shutil.copyfile(path, target / path.name)
    return target


def results(folder):
    """Each wer_ file without the echoed command."""
    return {path.name: path.read_text().splitlines()[1:] for path in folder.glob("wer_*")}


def test_the_33_results_of_a_real_decode_are_reproduced(data, rescore, tmp_path):
    corpus = data / "kaldi/public/indonesian"
    decode = copy_lattices(corpus / "decode", tmp_path / "decode")
    grid = ("--min-lmwt", 10, "--max-lmwt", 20)
    run = rescore("kaldi", "score", decode, corpus / "text", "--words", corpus / "words.txt", *grid)
    assert len(results(decode)) == 33
    assert results(decode) == results(corpus / "decode")
    best = (corpus / "decode/scoring_kaldi/best_wer").read_text()
    assert run.stdout == best.replace("exp/tri2", str(tmp_path))


def test_scoring_leaves_the_files_that_kaldis_script_does(data, rescore, tmp_path, monkeypatch):
    kaldi, expected = data / "kaldi", data / "kaldi/expected/score"
    monkeypatch.chdir(tmp_path)
    decode = copy_lattices(kaldi / "decode", tmp_path / "decode")
    (decode / "wer_99_0.0").write_text("%WER 0.00\n")
    files = ("--words", kaldi / "words.txt", "--utt2spk", kaldi / "utt2spk")
    run = rescore("kaldi", "score", "decode", kaldi / "text", *files)
    assert "edge-01-empty" in run.stderr
    assert results(decode) == results(expected)
    theirs = [path for path in (expected / "scoring_kaldi").rglob("*") if path.is_file()]
    assert len(theirs) == 41
    for path in theirs:
        ours = (decode / path.relative_to(expected)).read_text(encoding="utf-8")
        if path.name == "wer_bootci":  # other random numbers, and percentiles
            rates = [float(ours.replace(",", "").split()[place]) for place in (2, 7, 8)]
            assert rates == pytest.approx([8.14, 3.91, 12.37], abs=0.7)
        else:
            assert ours == path.read_text(encoding="utf-8"), path


def test_missing_utterances_can_count_and_filters_apply(data, rescore, tmp_path):
    kaldi = data / "kaldi"
    decode = copy_lattices(kaldi / "decode", tmp_path / "decode")
    point = ("--min-lmwt", 10, "--max-lmwt", 10, "--word-ins-penalty", "0.0")
    score = ("kaldi", "score", decode, kaldi / "text", "--words", kaldi / "words.txt", *point)
    rescore(*score, "--mode", "all")
    expected = (kaldi / "expected/wer/decode_10_0.0.all.out").read_text().splitlines()
    assert results(decode) == {"wer_10_0.0": expected}

    program = tmp_path / "one word"
    program.write_text('#!/bin/sh\nwhile read -r id rest; do echo "$id word"; done\n')
    program.chmod(0o755)
    run = rescore(*score, "--ref-filter", program, "--hyp-filter", program)
    assert run.stdout.startswith("%WER 0.00 [ 0 / 52,")
    program.write_text("#!/bin/sh\nexit 1\n")
    assert "the filter failed" in rescore(*score, "--hyp-filter", program).stderr


def test_other_programs_results_stay(rescore, tmp_path):
    case = shutil.copytree(CASES / "nfc_word", tmp_path / "case")
    theirs = {
        "cer_10_0.0": "%WER 5.00",
        "wer_20_0.0": "compute-wer --text\n%WER 9.00",
        "scoring_kaldi/best_cer": "%WER 5.00",
        "scoring_kaldi/cer_details/per_utt": "u1",
        "scoring_kaldi/wer_details/notes": "mine",
        "scoring_kaldi/penalty_0.0/10.chars.txt": "u1",
        "scoring_kaldi/penalty_0.0/20.txt": "u1",
    }
    decode = case / "decode"
    for name, text in theirs.items():
        (decode / name).parent.mkdir(parents=True, exist_ok=True)
        (decode / name).write_text(text)
    score = ("kaldi", "score", decode, case / "data/text", "--words", case / "lang/words.txt")
    rescore(*score, "--min-lmwt", 5)
    assert (decode / "wer_5_0.0").exists()
    assert rescore(*score).exit_code == 0
    assert {name: (decode / name).read_text() for name in theirs} == theirs
    assert not (decode / "wer_5_0.0").exists()
    assert not (decode / "scoring_kaldi/penalty_0.0/5.txt").exists()


@pytest.mark.parametrize(
    ("name", "options", "result"),
    [
        ("nfc_word", (), "0.00 [ 0 / 2,"),
        ("nfc_twins", (), "0.00 [ 0 / 2,"),
        ("nfc_key", (), "0.00 [ 0 / 4,"),
        ("nbsp", (), "25.00 [ 1 / 4,"),
        ("latin1", ("--encoding", "latin-1"), "0.00 [ 0 / 2,"),
    ],
)
def test_scoring_writes_the_bytes_that_it_read(rescore, tmp_path, name, options, result):
    case = shutil.copytree(CASES / name, tmp_path / "case")
    files = (case / "decode", case / "data/text", "--words", case / "lang/words.txt")
    run = rescore("kaldi", "score", *files, "--utt2spk", case / "data/utt2spk", *options)
    assert run.stdout.startswith(f"%WER {result}")
    said, scoring = (case / "data/text").read_bytes(), case / "decode/scoring_kaldi"
    assert (scoring / "test_filt.txt").read_bytes() == said
    heard = (case / "hyp").read_bytes() if name == "nbsp" else said.replace(b"\n", b" \n")
    assert (scoring / "penalty_0.0/10.txt").read_bytes() == heard


def as_list(scores):
    hyps = [Hypothesis(str(i), {"graph": g, "acoustic": a}) for i, (g, a) in enumerate(scores)]
    return NBestList("u", hyps)


def test_a_model_that_is_the_decoders_own_rule_leaves_the_costs_alone():
    scores = [(-3.0, -100.0), (-1.0, -140.0), (-9.0, -90.0)]
    totals = [5 * (graph + acoustic / 10) for graph, acoustic in scores]
    changes = graph_changes(as_list(scores), totals, 0, 10, acoustic_weight=0.5)
    assert changes == pytest.approx([0, 0, 0])


@given(
    st.lists(
        st.tuples(
            st.floats(-500, 50),
            st.floats(-2e6, 1e4),
            st.sampled_from([0.0, -1e-9, -3.0, -1e30, -np.inf]),
        ),
        min_size=1,
        max_size=8,
    ),
    st.integers(0, 7),
    st.integers(1, 40),
    st.sampled_from([-1.0, 0.0, 1e-12, 0.1, 50.0]),
)
def test_the_choice_wins_outright_in_single_precision(rows, best, lm_weight, acoustic_weight):
    best %= len(rows)
    totals = [0.0 if place == best else row[2] for place, row in enumerate(rows)]
    nbest = as_list([row[:2] for row in rows])
    changes = graph_changes(nbest, totals, best, lm_weight, acoustic_weight)
    graph = np.float32([row[0] for row in rows] - changes)
    for weight in (lm_weight, (lm_weight + 10) / 2, 10):
        combined = graph + np.float32([row[1] for row in rows]) * np.float32(1 / weight)
        assert np.isfinite(combined).all()
        assert np.flatnonzero(combined == combined.max()).tolist() == [best]
