import json
import re
import shutil
import subprocess

import pytest
from text_samples import write

APPLIED = """\
{"id": "a", "text": "thai food", "meaning": ["food=thai"], "accepted": true}
{"id": "b", "text": "north", "meaning": ["area=north", "bye"], "accepted": true}
{"id": "c", "text": "bye", "meaning": ["bye"], "accepted": false}
{"id": "d", "text": "hello", "meaning": ["hello"], "accepted": true}
"""


@pytest.fixture
def score(rescore, tmp_path):
    def run(ref, hyp, *options):
        write(tmp_path, {"ref": ref, "hyp": hyp})
        return rescore("eval", tmp_path / "ref", tmp_path / "hyp", *options)

    return run


@pytest.mark.parametrize("mode", ["all", "present", "strict"])
@pytest.mark.parametrize("case", ["complete", "missing", "extra", "decode_10_0.0"])
def test_output_equals_compute_wers(case, mode, data, rescore):
    folder = data / "kaldi/expected/wer"
    files = [folder / "ref.txt", folder / f"hyp_{case}.txt"]
    if case.startswith("decode"):
        files = [data / "kaldi/text", folder / "../score/scoring_kaldi/penalty_0.0/10.txt"]
    expected = (folder / f"{case}.{mode}.out").read_text()
    result = rescore("eval", *files, "--mode", mode)
    assert (result.stdout, result.exit_code) == (expected, 0 if expected else 2)


def test_details_equal_kaldis(data, rescore):
    folder = data / "kaldi/expected/score/scoring_kaldi"
    lmwt, wip = ((folder / "wer_details" / name).read_text().strip() for name in ("lmwt", "wip"))
    files = data / "kaldi/text", folder / f"penalty_{wip}/{lmwt}.txt"
    options = "--mode", "present", "--alignments", "--speakers", data / "kaldi/utt2spk"
    _, speakers, alignments = rescore("eval", *files, *options).stdout.split("\n\n")
    assert alignments.split() == (folder / "wer_details/per_utt").read_text().split()
    assert speakers.split() == (folder / "wer_details/per_spk").read_text().split()


@pytest.mark.skipif(not shutil.which("sctk"), reason="sclite is not installed")
def test_nists_files_with_alternatives_score_as_in_sclite(data, rescore):
    ref, hyp = (data / f"formats/sclite_trn/csrnab.{end}" for end in ("ref", "hyp"))
    command = [
        "sctk",
        "sclite",
        "-r",
        ref,
        "trn",
        "-h",
        hyp,
        "trn",
        "-i",
        "wsj",
        "-o",
        "rsum",
        "stdout",
    ]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    sentences, words, _, *errors = map(int, re.findall(r"\d+", re.search(r"Sum .*", report)[0]))
    ours = json.loads(rescore("eval", ref, hyp, "--case", "lower", "--json").stdout)
    names = ["substitutions", "deletions", "insertions", "errors", "wrong_sentences"]
    assert (ours["sentences"], ours["words"]) == (sentences, words)
    assert [ours[name] for name in names] == errors


def test_two_systems_get_the_intervals_of_compute_wer_bootci(data, rescore):
    folder = data / "kaldi/expected/score/scoring_kaldi"
    files = data / "kaldi/text", folder / "penalty_0.0/7.txt"
    options = (
        "--compare",
        folder / "penalty_1.0/17.txt",
        "--mode",
        "present",
        "--interval",
        "--json",
    )
    ours = json.loads(rescore("eval", *files, *options).stdout)
    kaldis = (data / "kaldi/expected/wer/bootci_two_systems.out").read_text()
    bounds = re.findall(r"\[ (\S+), (\S+) \]", kaldis)
    for name, interval in zip(["first", "second"], bounds, strict=True):
        assert ours[name]["interval"] == pytest.approx([*map(float, interval)], abs=0.5)
    assert ours["change"] == pytest.approx(100 * (48 - 33) / 320)
    assert ours["worse"] > ours["better"] and ours["bootstrap_p"] < 0.05


@pytest.mark.parametrize(
    ("ref", "hyp", "options", "counts"),
    [
        ("u go", "u", [], "1 / 1, 0 ins, 1 del"),
        ("u a", "u i", [], "1 / 1, 0 ins, 0 del, 1 sub"),
        ("u [noise]\nv go", "u no\nv go", ["--drop", "[noise]"], "1 / 1, 1 ins"),
        ("u [noise]", "u no", ["--drop", "[noise]", "--interval"], "1 / 0, 1 ins"),
        ("u GO ON", "u go on.", ["--case", "lower", "--punctuation", "strip"], "0 / 2"),
        ("u 打开灯", "u 打开门", ["--units", "characters"], "1 / 3"),
        ("u 打开 wifi", "u 打 开wifi", ["--units", "mixed"], "0 / 3"),
        ("u caf\u00e9", "u cafe\u0301", [], "0 / 1"),
        ("a go\n\nb stop".encode("utf-16"), "\ufeffb stop\r\na go\r\n", [], "0 / 2"),
        ("u café".encode("cp1252"), "u café", ["--encoding", "cp1252"], "0 / 1"),
        ("go on (u1)", "u1 go", [], "1 / 2"),
        ("a thai\nb north\nc bye\nd hello", APPLIED, [], "1 / 4, 1 ins"),
        (
            "a go\nb go",
            '{"id": "a", "hyps": [{"text": "go"}]}\n{"id": "b", "hyps": []}',
            [],
            "1 / 2",
        ),
    ],
    ids=range(13),
)
def test_counts(ref, hyp, options, counts, score):
    assert f"[ {counts}" in score(ref, hyp, *options).stdout.splitlines()[0]


def test_a_word_map_applies_to_both_sides(score, tmp_path):
    word_map = write(tmp_path, {"map": "ok okay\ngonna going to\n"})
    assert "[ 0 / 3" in score("u ok going to", "u okay gonna", "--map", word_map).stdout


def test_a_missing_utterance_counts_as_deletions_with_a_warning(score):
    result = score("a go\nb stop here", "a go")
    assert "[ 2 / 3, 0 ins, 2 del, 0 sub ] [PARTIAL]" in result.stdout
    assert "'b'" in result.stderr


def test_case_is_warned_of_only_when_it_is_the_cause(score):
    assert "--case lower" in score("u GO ON", "u go on").stderr
    assert not score("u GO ON", "u STOP").stderr


def test_meanings(score):
    result = score("a food=thai\nb area=north\nc bye\nd\ne bye\n", APPLIED, "--meanings")
    assert result.stdout.splitlines() == [
        "%SCORE -20.00 [ 1 correct, 2 incorrect, 2 no answer ] [PARTIAL]",
        "%ACC 50.00 [ 2 / 4 ]",
        "%F1 75.00 [ precision 75.00, recall 75.00 ]",
        "Scored 5 sentences, 1 not present in hyp.",
    ]


def test_a_higher_meaning_score_is_the_better(score, tmp_path):
    options = "--meanings", "--json", "--compare", tmp_path / "ref"
    figures = json.loads(score("a x\nb y\nc z", "a x\nb x\nc", *options).stdout)
    assert (figures["change"], figures["better"], figures["worse"]) == (100, 2, 0)


def test_hypotheses_may_be_piped(rescore, tmp_path):
    ref = write(tmp_path, {"ref": "a thai food\nb north\nc bye\nd hello"})
    assert "[ 0 / 5" in rescore("eval", ref, "-", stdin=APPLIED).stdout
    assert "[ 0 / 5" in rescore("eval", ref, "-", stdin=ref.read_text()).stdout


@pytest.mark.parametrize(
    ("ref", "hyp", "options", "message"),
    [
        ("not ready", "u ready", [], "ref:1: no id matches"),
        ("u go", "", [], "hyp: there are no utterances"),
        ("u go", "u go\nu no", [], "hyp:2: utterance 'u' is here a second time"),
        (
            "u go",
            "u go",
            ["--meanings", "--case", "lower"],
            "--case cannot be used with --meanings",
        ),
    ],
)
def test_mistakes_exit_with_status_2(ref, hyp, options, message, score):
    result = score(ref, hyp, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_meanings_that_are_scored_as_words_get_a_hint(rescore, tmp_path):
    (tmp_path / "ref").write_text("u1 call contact=bob\n")
    (tmp_path / "hyp").write_text("u1 call bob\n")
    assert "--meanings" in rescore("eval", tmp_path / "ref", tmp_path / "hyp").stderr
    assert "--meanings" not in rescore("eval", tmp_path / "hyp", tmp_path / "hyp").stderr
