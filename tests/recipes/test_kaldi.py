import csv
import gzip
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from kaldi_files import CASES, binary_lattice, compact_lattices, read, text_table

from rescore import Model, Result, read_lists
from rescore.core.candidate import Edit

RECIPES = Path(__file__).parents[2] / "recipes" / "kaldi"
# Like queue.pl, it pastes its arguments into a shell line without quoting them.
LAUNCHER = """#!/usr/bin/env bash
while [[ $1 == --* ]]; do shift 2; done
last=${1#JOB=1:} log=$2
shift 2
for job in $(seq "$last"); do
  line="$* >$log 2>&1"
  bash -c "${line//JOB/$job}" || exit 1
done
"""


def recipe(name, *arguments, cwd):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [RECIPES / name, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "PATH": path, "LC_ALL": "C"},
        capture_output=True,
        encoding="utf-8",
    )


def succeeds(name, *arguments, cwd):
    run = recipe(name, *arguments, cwd=cwd)
    assert run.returncode == 0, run.stderr
    return run


def outputs(folder):
    paths = [*sorted(folder.glob("lat.*.gz")), folder / "results.jsonl", folder / "num_jobs"]
    return {path.name: path.read_bytes() for path in paths}


def assert_scoring_picks_the_models_choice(out, lm_weight=10):
    results = map(json.loads, (out / "results.jsonl").read_text(encoding="utf-8").splitlines())
    best = text_table(out / f"scoring_kaldi/penalty_0.0/{lm_weight}.txt")
    unedited = [result for result in results if result["rank"] and not result.get("edits")]
    assert len(unedited) > len(best) / 2
    assert [best[result["id"]] for result in unedited] == [r["text"].split() for r in unedited]


@pytest.fixture(scope="module")
def kaldi(data):
    return data / "kaldi"


@pytest.fixture(scope="module")
def trained(kaldi, tmp_path_factory):
    """Trained on the transcripts that it is tried on, which makes it change many choices."""
    home = tmp_path_factory.mktemp("it's a recipe")
    shutil.copytree(kaldi / "decode", home / "first pass")
    (home / "dev data").symlink_to(kaldi)
    arguments = ("dev data", "dev data", "dev data", "first pass", home / "exp dir")
    succeeds("train_rescorer.sh", "--set", "scorers=ngram", *arguments, cwd=home)
    return home / "exp dir"


@pytest.fixture
def step(kaldi, trained, rescore, tmp_path):
    def run(name, *options, model=trained / "model", decode=kaldi / "decode"):
        words = ("--words", kaldi / "words.txt")
        return rescore("kaldi", name, model, decode, tmp_path / "out", *words, *options)

    return run


def test_the_recipes_leave_a_scored_decode_directory(kaldi, trained, rescore):
    out = trained / "decode_dev"
    assert (out / "num_jobs").read_text() == "2\n"
    assert len(list(out.glob("wer_*"))) == 33
    assert "Wrote" in (out / "log/rescore.2.log").read_text()
    assert "\nawb " in (out / "scoring_kaldi/wer_details/per_spk").read_text()
    assert float((out / "scoring_kaldi/best_wer").read_text().split()[1]) < 8.12
    assert_scoring_picks_the_models_choice(out)
    applied = rescore("apply", trained / "model", kaldi / "decode", "--words", kaldi / "words.txt")
    assert (out / "text").read_text(encoding="utf-8") == applied.stdout


def test_the_table_over_n_runs_from_tuned_kaldi_to_the_model(kaldi, trained, rescore):
    out = trained / "decode_dev"
    rows = list(csv.DictReader((out / "scoring_kaldi/over_n.csv").read_text().splitlines()))
    assert [row["N"] for row in rows] == ["1", "2", "5", "10", "20", "50", "100"]
    # Kaldi's best has 26 errors in 320 words, and leaves out the empty lattice.
    assert (kaldi / "expected/score/scoring_kaldi/best_wer").read_text().split()[3] == "26"
    lost = len(text_table(kaldi / "text")["edge-01-empty"])
    assert float(rows[0]["WER"]) == round(100 * (26 + lost) / (320 + lost), 2)
    assert float(rows[-1]["WER"]) == float(
        rescore("eval", kaldi / "text", out / "text").stdout.split()[1]
    )


def test_words_acoustic_costs_and_alignments_are_kept(kaldi, trained):
    options = Model.load(trained / "model").list_options
    options = replace(options, words=kaldi / "words.txt", alignments=True)
    before, after = (
        {
            (nbest.id, hyp.text): (hyp.alignment, hyp.scores["acoustic"])
            for nbest in read_lists(decode, options)
            for hyp in nbest.hyps
        }
        for decode in (kaldi / "decode", trained / "decode_dev")
    )
    assert after == {key: (ids, pytest.approx(cost)) for key, (ids, cost) in before.items()}


def test_the_recipes_run_on_a_real_decode(kaldi, tmp_path):
    corpus = kaldi / "public/indonesian"
    reading = ("--N", 5, "--inv-acwt", 12)
    training = ("--skip-scoring", "true", corpus, corpus, corpus, corpus / "decode", "exp")
    training = ("--set", "corrections=off", *training)
    succeeds("train_rescorer.sh", *reading, *training, cwd=tmp_path)
    arguments = ("exp/model", corpus, corpus, corpus / "decode", "out")
    run = succeeds("rescore_nbest.sh", *reading, *arguments, cwd=tmp_path)
    assert "%WER" in run.stdout
    assert "(before is Kaldi at LM weight 12 and word penalty 0)\n" in run.stdout
    assert_scoring_picks_the_models_choice(tmp_path / "out", lm_weight=12)


def test_the_recipes_beat_tuned_kaldi_on_the_other_half(kaldi, rescore, tmp_path):
    corpus = kaldi / "public/indonesian"
    train, dev, test = (corpus / "halves" / name for name in ("train", "A", "B"))
    training = ("--stage", -1, train, corpus, dev, dev / "decode", "exp")
    on_dev = succeeds("train_rescorer.sh", *training, cwd=tmp_path)
    arguments = ("--stage", -1, "exp/model", corpus, test, test / "decode", "out")
    on_test = succeeds("rescore_nbest.sh", *arguments, cwd=tmp_path)
    for run, data, out in ((on_dev, dev, "exp/decode_dev"), (on_test, test, "out")):
        last = re.match(r"WER (\S+) before, (\S+) after", run.stdout.splitlines()[-1])
        assert last[2] == rescore("eval", data / "text", tmp_path / out / "text").stdout.split()[1]
    assert float(last[2]) < 2.5 < float(last[1]) < 3
    assert float((tmp_path / "out/wer_10_0.0").read_text().split("%WER")[1].split()[0]) < 2.5
    assert_scoring_picks_the_models_choice(tmp_path / "out")


@pytest.mark.parametrize("name", ["nfc_key", "nfc_word", "nfc_twins", "nbsp", "latin1"])
def test_rescoring_writes_the_bytes_that_it_read(rescore, tmp_path, name):
    case = shutil.copytree(CASES / name, tmp_path / "case")
    shutil.copy(CASES / "nfc_key/config.yaml", case)
    latin = name == "latin1"
    setting = ("--set", "lists.encoding=latin-1") if latin else ()
    assert rescore("train", case / "config.yaml", "-o", case / "model", *setting).exit_code == 0
    reading = ("--words", case / "lang/words.txt", *(("--encoding", "latin-1") if latin else ()))
    for step in ("rescore", "collect"):
        rescore("kaldi", step, case / "model", case / "decode", case / "out", *reading)
    rescore("kaldi", "score", case / "out", case / "data/text", *reading)
    expected = (case / ("hyp" if name == "nbsp" else "data/text")).read_bytes()
    for path in ("text", "scoring_kaldi/penalty_0.0/10.txt"):
        assert (case / "out" / path).read_bytes().split() == expected.split()
    keys = compact_lattices(gzip.decompress((case / "out/lat.1.gz").read_bytes()))
    assert list(keys) == [line.split()[0] for line in expected.splitlines()]


def test_the_recipes_take_an_encoding_for_ids_too(tmp_path):
    case = shutil.copytree(CASES / "latin1", tmp_path / "case")
    lattice = binary_lattice("u1", [(None, [(1, 2, (1, 2), 5)]), ((0, 0), [])])
    (case / "decode/lat.1.gz").write_bytes(gzip.compress(b"jos\xe9" + lattice[2:]))
    (case / "data/text").write_bytes(b"jos\xe9 caf\xe9\n")
    (case / "data/utt2spk").write_bytes(b"jos\xe9 jos\xe9\n")
    arguments = ("--encoding", "latin-1", "data", "lang", "data", "decode", "exp")
    run = succeeds("train_rescorer.sh", *arguments, cwd=case)
    assert run.stdout.splitlines()[-1].startswith("WER 0.00 before, 0.00 after")
    assert (case / "exp/decode_dev/text").read_bytes() == b"jos\xe9 caf\xe9\n"
    assert gzip.decompress((case / "exp/decode_dev/lat.1.gz").read_bytes())[:5] == b"jos\xe9 "


def test_with_no_gain_the_output_is_tuned_kaldis(kaldi, rescore, tmp_path):
    corpus = kaldi / "public/indonesian"
    half, words = corpus / "halves/A", ("--words", corpus / "words.txt")
    (tmp_path / "c.yaml").write_text(
        "train: {text: ../../text}\ndev: {nbest: halves/A/decode, text: halves/A/text}\n"
        "lists: {words: words.txt}\nscorers: [ngram]\ngrammar: {source: none}"
    )
    training = rescore("train", tmp_path / "c.yaml", "--data", corpus, "-o", tmp_path / "m")
    assert "No gain shows on held-out" in training.stderr
    paths = (tmp_path / "m", half / "decode", tmp_path / "out")
    for step in ("rescore", "collect"):
        rescore("kaldi", step, *paths, *words)
    line = rescore("kaldi", "compare", *paths, half / "text", *words).stdout
    assert line.startswith("WER 2.06 before, 2.06 after (before is Kaldi at LM weight 18 ")
    before, after = (
        [nbest.hyps[0] for nbest in read(decode, words=words[1], n=1, acoustic_scale=1 / 18)]
        for decode in paths[1:]
    )
    assert before == after


def test_a_lattice_holds_an_edit_only_if_it_is_a_path(
    kaldi, trained, rescore, tmp_path, monkeypatch
):
    def edited(model, lists):
        """Edits the first hypothesis into the last, or into words that no lattice has."""
        for nbest in lists:
            if not nbest.hyps:
                yield Result.empty(nbest.id)
                continue
            text = said[nbest.id] if nbest.id in listed else "not a path"
            totals = tuple(-float(rank) for rank in range(len(nbest.hyps)))
            edits = (Edit(0, 1, (), (), 1.0),)
            yield Result(nbest.id, text, (), True, 1.0, 1, 0.0, totals=totals, edits=edits)

    options = replace(Model.load(trained / "model").list_options, words=kaldi / "words.txt")
    lists = [nbest for nbest in read_lists(kaldi / "decode", options) if nbest.hyps]
    said = {nbest.id: nbest.hyps[-1].text for nbest in lists}
    listed = {nbest.id for nbest in lists[::2]}
    monkeypatch.setattr(Model, "rescore_all", edited)
    paths = (trained / "model", kaldi / "decode", tmp_path / "out")
    words = ("--words", kaldi / "words.txt")
    for step in ("rescore", "collect"):
        rescore("kaldi", step, *paths, *words)
    best = {n.id: n.hyps[0].text for n in read(paths[2], words=words[1], n=1) if n.hyps}
    assert best == {n.id: said[n.id] if n.id in listed else n.hyps[0].text for n in lists}
    line = rescore("kaldi", "compare", *paths, kaldi / "text", *words).stdout
    assert line.split()[3] == rescore("eval", kaldi / "text", paths[2] / "text").stdout.split()[1]
    assert "the lattices cannot hold the model's edits" in line


def test_shards_and_a_launcher_give_the_bytes_of_a_single_run(kaldi, trained, tmp_path):
    (tmp_path / "queue.pl").write_text(LAUNCHER)
    (tmp_path / "queue.pl").chmod(0o755)
    (tmp_path / "conf").write_text("skip_scoring=true\nN=3\n")
    out = "JOB (1) $out"
    arguments = ("--config", "conf", "--N", "", trained / "model", kaldi, "none", kaldi / "decode")
    succeeds("rescore_nbest.sh", "--shard", "2/3", *arguments, out, cwd=tmp_path)
    assert [path.name for path in (tmp_path / out).glob("lat.*")] == ["lat.2.gz"]
    succeeds("rescore_nbest.sh", "--cmd", "./queue.pl --mem 2G", *arguments, out, cwd=tmp_path)
    assert "up to date" in (tmp_path / out / "log/rescore.2.log").read_text()
    assert outputs(tmp_path / out) == outputs(trained / "decode_dev")
    assert sorted(path.name for path in tmp_path.iterdir()) == [out, "conf", "queue.pl"]


def test_a_failed_job_fails_the_recipe_and_leaves_no_lattices(kaldi, trained, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/num_jobs").write_text("1\n")
    (tmp_path / "in/lat.1.gz").write_bytes((kaldi / "decode/lat.1.gz").read_bytes()[:9000])
    run = recipe("rescore_nbest.sh", trained / "model", kaldi, kaldi, "in", "out", cwd=tmp_path)
    assert run.returncode == 1
    assert "cut short" in run.stderr
    assert not list((tmp_path / "out").glob("*lat*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--N=5"], "--name value"),
        (["--weight", "1"], "unknown option"),
        (["--skip-scoring", "yes"], "true or false"),
        (["--cmd", ""], "--cmd is empty"),
        (["--inv-acwt", "1,5"], "a number above 0"),
        (["--stage", "one"], "whole number"),
        (["extra"], "Usage"),
        ([], "no such file: a/model.json"),
    ],
)
def test_wrong_arguments(tmp_path, options, message):
    run = recipe("rescore_nbest.sh", *options, *"abcde", cwd=tmp_path)
    assert run.returncode == 1
    assert message in run.stderr


def test_only_damaged_jobs_are_done_again(step, trained, tmp_path):
    out = tmp_path / "out"
    step("rescore")
    (out / "lat.2.gz").write_bytes(b"")
    for stale in ("wer_10_0.0", "lat.3.gz"):
        (out / stale).touch()
    assert "job 2 must be rescored" in step("collect").stderr
    assert "lat.1.gz is up to date" in step("rescore").stderr
    assert step("collect").exit_code == 0
    assert outputs(out) == outputs(trained / "decode_dev")
    assert not (out / "wer_10_0.0").exists()


def test_results_of_other_inputs_are_never_reused(step, kaldi, trained, tmp_path):
    step("rescore")
    assert "value of N changed" in step("collect", "-n", 5).stderr
    assert "acoustic scale changed" in step("collect", "--acoustic-scale", 0.2).stderr
    costs = f"x={kaldi / 'expected/nbest10/lm_cost.txt'}"
    assert "joined costs changed" in step("collect", "--column", costs).stderr
    assert "input lattices changed" in step("collect", decode=trained / "decode_dev").stderr
    model = shutil.copytree(trained / "model", tmp_path / "model")
    assert step("collect", model=model).exit_code == 0
    with (model / "model.json").open("a") as file:
        file.write("\n")
    assert "model changed" in step("collect", model=model).stderr
    assert "up to date" not in step("rescore", model=model).stderr
    assert "must not be the input" in step("rescore", decode=tmp_path / "out").stderr


def test_an_outside_score_makes_the_round_trip(kaldi, rescore, tmp_path):
    """A table that knows the answers must bring the rescored lattices down to the oracle."""
    words = ("--words", kaldi / "words.txt")
    rescore("kaldi", "tables", kaldi / "decode", tmp_path / "nbest", *words)
    said, heard = text_table(kaldi / "text"), text_table(tmp_path / "nbest/words_text")
    right = {key for key, text in heard.items() if text == said[key.rsplit("-", 1)[0]]}
    (tmp_path / "costs").write_text("".join(f"{key} {int(key not in right)}\n" for key in heard))
    column = ("--column", f"peek={tmp_path / 'costs'}")
    fixed = ("--set", "tuning.method=fixed", "--set", "weights.peek=1", "--skip-scoring", "true")
    arguments = (kaldi, kaldi, kaldi, kaldi / "decode", "exp")
    succeeds("train_rescorer.sh", *column, *fixed, *arguments, cwd=tmp_path)
    paths = (tmp_path / "exp/model", kaldi / "decode", tmp_path / "out")
    rescore("kaldi", "rescore", *paths, *words, *column)
    best = read(tmp_path / "out", words=kaldi / "words.txt", n=1)
    correct = [nbest for nbest in best if [list(h.words) for h in nbest.hyps] == [said[nbest.id]]]
    assert len(correct) == len(right) > 35


def test_the_score_table_exports_as_matrices(kaldi, trained, rescore, tmp_path):
    kaldiio = pytest.importorskip("kaldiio")
    tables = kaldi / "expected/nbest10"
    assert rescore("kaldi", "export", trained / "model", tables, tmp_path / "s").exit_code == 0
    matrices = kaldiio.load_scp(str(tmp_path / "s.scp"))
    names = (tmp_path / "s.columns").read_text().split()
    assert len(matrices) == 52
    columns = dict(zip(names, matrices["edge-05-dups"].T.tolist(), strict=True))
    assert columns["input_position"] == [1, 3]
    assert columns["acoustic"] == [-140, -137]
    assert columns["words"] == [3, 3]


def test_a_data_directory_is_not_taken_for_the_output(step, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/text").write_text("u precious\n")
    assert "choose another output directory" in step("rescore").stderr
    assert (tmp_path / "out/text").read_text() == "u precious\n"


def test_an_id_that_only_looks_ranked_is_an_error_with_both_ids(trained, rescore, tmp_path):
    for name in ("words_text", "text"):
        (tmp_path / name).write_text("call-7 yes\n")
    run = rescore("kaldi", "over-n", trained / "model", tmp_path, tmp_path / "text")
    assert run.exit_code == 2
    assert "'call-7' has no N-best list, but there is one for 'call'" in run.stderr
