import json
import select
import shutil
import subprocess
import sys

import pytest

from rescore import Model, NBestList


@pytest.fixture
def lists(corpus, tmp_path):
    return shutil.copy(corpus.parent / "test/nbest.jsonl", tmp_path / "lists.jsonl")


def test_a_rejected_utterance_is_its_id_alone(rescore, finished_run, lists):
    plain = rescore("apply", finished_run / "model", "-", "-o", "-", stdin=lists.read_text()).stdout
    full = rescore("apply", finished_run / "model", lists, "--jsonl").stdout
    answers = [json.loads(line) for line in full.splitlines()]
    assert {answer["accepted"] for answer in answers} == {True, False}
    assert plain.splitlines() == [a["id"] + f" {a['text']}" * a["accepted"] for a in answers]


def test_workers_give_the_same_answers_and_the_same_errors(
    rescore, finished_run, lists, monkeypatch
):
    arguments = ("apply", finished_run / "model", lists, "--jsonl", "--jobs")
    alone = rescore(*arguments, 1).stdout
    monkeypatch.setattr("rescore.rescoring.rescorer.HYPOTHESES_AT_A_TIME", 20)
    monkeypatch.setattr("rescore.cli.workers.SECONDS_ALONE", 0)
    assert rescore(*arguments, 2).stdout == alone
    lists.write_text(lists.read_text().replace("acoustic", "am"))
    failed = rescore(*arguments, 2)
    assert (failed.exit_code, "'test000' has no score 'acoustic'" in failed.stderr) == (2, True)


def test_the_lists_are_never_replaced_by_their_answers(rescore, finished_run, lists):
    before = lists.read_bytes()
    assert rescore("apply", finished_run / "model", lists, "-o", lists).exit_code == 2
    assert lists.read_bytes() == before


def test_a_fault_late_in_the_input_leaves_no_output(rescore, finished_run, lists, tmp_path):
    lists.write_text(lists.read_text() + "{broken\n")
    result = rescore("apply", finished_run / "model", lists, "-o", tmp_path / "out")
    assert "lists.jsonl:61:" in result.stderr
    assert list(tmp_path.iterdir()) == [lists]


def test_live_answers_before_the_input_ends(finished_run, lists):
    command = [sys.executable, "-m", "rescore", "apply", finished_run / "model", "-", "--live"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for number, line in enumerate(lists.read_bytes().splitlines(keepends=True)[:2]):
            process.stdin.write(line)
            process.stdin.flush()
            assert select.select([process.stdout], [], [], 120)[0]
            assert process.stdout.readline().startswith(b"test00%d" % number)


def test_lattices_are_read_as_in_training_unless_the_command_says_otherwise(
    rescore, data, tmp_path
):
    kaldi = data / "kaldi"
    text = "dev: {nbest: decode, text: text}\nlists: {words: words.txt, n: 1, acoustic_scale: 1}"
    (tmp_path / "c.yaml").write_text(text)
    rescore("train", tmp_path / "c.yaml", "--data", kaldi, "-o", tmp_path / "m")
    arguments = ("apply", tmp_path / "m", kaldi / "decode", "--words", kaldi / "words.txt")
    default, same, other = (
        rescore(*arguments, *more).stdout
        for more in ([], ["--acoustic-scale", 1], ["--acoustic-scale", 0.1])
    )
    assert default == same != other


def test_a_runs_folder_is_told_from_its_model(rescore, finished_run, lists):
    assert "did you mean" in rescore("apply", finished_run, lists).stderr


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_a_file_in_place_of_the_output_folder_is_refused_before_training(
    rescore, corpus, lists, command
):
    stderr = rescore(command, corpus, "-o", lists).stderr
    assert stderr.startswith("error:")
    assert "a folder is needed" in stderr


def test_a_string_is_not_taken_for_a_sequence(finished_run):
    model = Model.load(finished_run / "model")
    for call in (model.parse, model.rescore_all, lambda text: NBestList("u", [], text)):
        with pytest.raises(TypeError):
            call("thai food")


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_an_interrupt_at_start_up_gives_no_traceback(finished_run, lists, module):
    code = f"""
import os, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        os.kill(os.getpid(), signal.SIGINT)
sys.addaudithook(interrupt)
runpy.run_module("rescore", run_name="__main__")
"""
    command = [sys.executable, "-c", code, "apply", finished_run / "model", lists]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode != 0, done.stdout, "Traceback" in done.stderr) == (True, "", False)
