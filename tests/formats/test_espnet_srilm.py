import math

import pytest
from text_samples import SAMPLES, TEXTS, read, texts, write

from rescore.core.errors import RescoreError

ESPNET = SAMPLES["espnet"]


def test_espnets_parts_add_up_to_its_total(data):
    lists = read(data / "librispeech/30best/dev_other/decode", n=2)
    assert len(lists) == 2864
    for _, scores in (hyp for hyps in lists.values() for hyp in hyps):
        total = 0.6 * scores["decoder"] + 0.4 * scores["ctc"] + 0.6 * scores["lm"]
        assert abs(scores["score"] - total) < 0.01


def test_job_folders_hold_every_utterance_in_rank_order(data):
    folder = data / "librispeech/10best/dev_other"
    lists = read(folder / "decode")
    assert set(lists) == {line.split()[0] for line in (folder / "text").read_text().splitlines()}
    for hyps in lists.values():
        totals = [scores["score"] for _, scores in hyps]
        assert len(totals) == 10 and totals == sorted(totals, reverse=True)


def test_jobs_under_logdir_are_found(tmp_path):
    write(tmp_path, {k.replace("lists", "lists/logdir/output.1"): v for k, v in ESPNET.items()})
    assert texts(tmp_path / "lists") == TEXTS


def test_files_are_joined_by_id(tmp_path):
    parts = "u2 {'ctc': tensor(-4., device='cuda:0')}\nu1 {\"ctc\": \"tensor(-3)\"}\n"
    changed = {"lists/1best_recog/score": "u2 -2\nu1 -1\n", "lists/1best_recog/scores": parts}
    write(tmp_path, ESPNET | changed)
    assert read(tmp_path / "lists", n=1) == {
        "u1": [("go to the café", {"score": -1, "ctc": -3})],
        "u2": [("stop", {"score": -2, "ctc": -4})],
    }


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"1best_recog/score": "u1 -1\n"}, "1best_recog/score: utterance 'u2' is in the text"),
        ({"2best_recog/score": "u1 -1\nu2 -1\n"}, "2best_recog/score:2: utterance 'u2'"),
        ({"2best_recog/text": "u1 a\nu3 b\n"}, "2best_recog/text:2: utterance 'u3'"),
        ({"5best_recog/text": "u1 a\n"}, "4best_recog is missing"),
    ],
)
def test_tables_that_disagree_are_named(changed, message, tmp_path):
    write(tmp_path, ESPNET | {f"lists/{name}": text for name, text in changed.items()})
    with pytest.raises(RescoreError, match=message):
        read(tmp_path / "lists")


def test_srilms_log10_becomes_natural(tmp_path):
    write(
        tmp_path, {"sw2.a_1.score": "-10 -1.0 1 -pau- go\n", "sw2.a_2.score": "", ".DS_Store": "\0"}
    )
    assert read(tmp_path) == {
        "sw2.a_1": [("go", pytest.approx({"acoustic": -23.026, "lm": -2.3026}, abs=1e-3))],
        "sw2.a_2": [],
    }


def test_decipher_scores_are_bytelogs(tmp_path):
    bytelog = math.log(1.0001**1024)
    first = write(tmp_path, {"a": "NBestList1.0\n(-100) go on\n"})
    assert read(first) == {"a": [("go on", {"score": pytest.approx(-100 * bytelog)})]}
    timed = (
        "NBestList2.0\n(-100) go ( st: 0.00 et: 0.29 g: -7 a: -50 ) "
        "g ( st: 0.00 et: 0.09 g: 0 a: -20 ) ow ( st: 0.10 et: 0.29 g: 0 a: -30 ) "
        "on ( st: 0.30 et: 0.50 g: -3 a: -40 )\n"
    )
    scores = pytest.approx({"acoustic": -90 * bytelog, "lm": -10 * bytelog})
    assert read(write(tmp_path, {"b": timed})) == {"b": [("go on", scores)]}
