import json
import random
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from text_samples import write

from rescore.core.spacing import split_words
from rescore.core.spelling import visible
from rescore.evaluation.bulk import count_errors_in_bulk
from rescore.evaluation.wer import count_errors

LISTS = """\
{"id": "u1", "hyps": [{"text": "to raven a"}, {"text": "to ravenna"}], "phrases": ["ravenna"]}
{"id": "u2", "hyps": [{"text": "no cash cash flow"}, {"text": "cash"}], "phrases": ["cash flow"]}
"""
SAID = "u1 to ravenna\nu2 the cash flow\n"
SPLIT = ["words", "substitutions", "deletions", "insertions", "errors", "wrong_sentences"]
needs_sclite = pytest.mark.skipif(not shutil.which("sctk"), reason="sclite is not installed")


@pytest.fixture
def score(rescore, tmp_path):
    def run(ref, hyp, *options):
        write(tmp_path, {"ref": ref, "hyp": hyp})
        return rescore("eval", tmp_path / "ref", tmp_path / "hyp", *options)

    return run


@pytest.mark.parametrize(
    ("ref", "hyp", "options", "counts"),
    [
        ("<s> go home </s> (u1)", "u1 go home", [], "0 / 2"),
        ("u1 go home", '{"id": "u1", "text": "<s> go home </s>"}', [], "0 / 2"),
        ("u1 <S> go a<s> </S>", "u1 go", [], "1 / 2"),
        ("u1 go home\nu2 no", "go home (u1 -3100)\n(u2 -1.5e3)", [], "1 / 3"),
        ("u1 turn 10\xa0000\nu2 turn 10\xa0000", "u1 turn 10\xa0000 \nu2 turn lift", [], "1 / 4"),
        ("u1 10\xa0000", '{"id": "u1", "text": "10\\u00a0000"}', [], "0 / 1"),
        ("u1\xa0go home\xa0", "u1 go home", [], "0 / 2"),
        ("jos\u00e9-1 \u095bरा", "jose\u0301-1 \u091c\u093cरा", [], "0 / 1"),
        ("u1 שלום\u200f", "u1 שלום", [], "0 / 1"),
        ("go home\n\nstop\n\n", "go hope\nuh\nstop", ["--by-line"], "2 / 3, 1 ins"),
        ("café".encode("cp1252"), "café", ["--by-line", "--encoding", "cp1252"], "0 / 1"),
        ("ann go\nbob stop", "ann go\nbob shop", ["--ids"], "1 / 2"),
        ("ann go\nbob stop", "go (ann)\nshop (bob)", [], "1 / 2"),
        ("u1 forty five percent", "u1 45%", ["--numbers", "en"], "0 / 3"),
        ("u1 go home", "u1 1 0.0 0.5 go\nu1 1 0.5 0.5 hope", [], "1 / 2"),
        ("u1 go home", '{"id": "u1", "text": "go home", "pred_text": "go"}', [], "1 / 2"),
    ],
    ids=range(16),
)
def test_counts(ref, hyp, options, counts, score):
    assert f"[ {counts}" in score(ref, hyp, *options).stdout.splitlines()[0]


@pytest.mark.parametrize(
    ("ref", "hyp", "options", "message"),
    [
        ("go home\nturn left", "go home\nturn right", [], "--by-line"),
        ("Go home.\nI'm here.\nYes, sir.", "Go home.\nI'm near.\nYes, sir.", [], "--by-line"),
        ("go home\ngo left", "go home\ngo right", [], "--by-line"),
        ("打开灯。\n关门", "打开灯。\n开门", [], "--by-line"),
        ("a.wav,go home\nb.wav,stop it", "a.wav,go hope\nb.wav,stop it", [], "joined to"),
        ("1|go home", "1|go hope", [], "joined to"),
        ("go\nstop\nwait", "go\nstop", ["--by-line"], "ref:3: there are 3 lines here and 2 in"),
        ("u1 go", "u1 go", ["--numbers", "xx"], "cannot be spelled in 'xx'"),
        ("f A s 0.0 1.0 go", "f 1 0.0 0.5 go", [], "no id matches"),
        ("f A s 0.0 1.0 go\nf A s 1.0 2.0\nf A s go", "f A 0.0 0.5 go", [], "ref:3: expected"),
        ("f A s 0.0 1.0 go", "f A * * <ALT_BEGIN>\nf A 0.0 0.5 go", [], "no <ALT_END>"),
    ],
    ids=range(11),
)
def test_files_that_would_be_misread_are_refused(ref, hyp, options, message, score):
    result = score(ref, hyp, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("ref", "hyp", "advice"),
    [
        (
            "u1 wait twenty days",
            "u1 Wait 20 days.",
            "--case lower --punctuation strip --numbers en",
        ),
        ("u1 Warte 20 Tage", "u1 Warte zwanzig Tage", "--numbers de"),
        ("u1 打开 客厅 的 灯", "u1 打开客厅的灯。", "--units mixed --punctuation strip"),
    ],
)
def test_the_options_that_a_warning_names_remove_the_errors(ref, hyp, advice, score):
    assert score(ref, hyp).stderr.endswith(f"score with {advice}\n")
    result = score(ref, hyp, *advice.split())
    assert result.stdout.startswith("%WER 0.00") and not result.stderr


def test_an_option_that_is_given_is_not_advised(score):
    assert not score("u1 打开灯", "u1 打开门", "--units", "words").stderr
    assert not score("u1 go", "u1 Go", "--case", "keep").stderr


def test_a_no_break_space_on_one_side_is_warned_of(score):
    assert "only the references have no-break" in score("u1 go\xa0home", "u1 go home").stderr


def test_escape_sequences_are_shown_as_text(score, tmp_path):
    speakers = write(tmp_path, {"utt2spk": "u1\x07 s\x1bc"})
    options = "--alignments", "--speakers", speakers
    output = score("u1\x07 go", "u1\x07 \x1b[2J\x9b1m", *options).stdout
    assert r"u1\x07 hyp  \x1b[2J\x9b1m" in output and r"s\x1bc" in output
    assert output.replace("\n", "").isprintable()


def test_the_oracle_takes_the_best_of_each_list(score):
    figures = json.loads(score(SAID + "u3 stop", LISTS, "--oracle", "--json").stdout)
    assert (figures["errors"], figures["oracle"]["errors"], figures["words"]) == (5, 3, 6)
    assert "Oracle: 80.00% [ 4 / 5 ]" in score(SAID, LISTS, "--oracle", "-n", "1").stdout


def test_a_file_of_lists_may_hold_the_references(rescore, tmp_path):
    records = json.dumps([{"input": ["go hope", "go home"], "output": "go home"}])
    lists = write(tmp_path, {"lists.json": records})
    for result in (
        rescore("eval", lists, "--oracle"),
        rescore("eval", "-", "--oracle", stdin=records),
    ):
        assert "[ 1 / 2," in result.stdout and "Oracle: 0.00% [ 0 / 2 ]" in result.stdout
    assert "holds no references" in rescore("eval", write(tmp_path, {"bare": LISTS})).stderr


def test_the_oracle_of_dstc2(rescore, data):
    dev = data / "dstc2/dev"
    result = rescore("eval", dev / "text", next(dev.glob("nbest*")), "--oracle", "--json")
    figures = json.loads(result.stdout)
    assert [figures["wer"], figures["oracle"]["wer"]] == pytest.approx([32.0, 23.4], abs=0.05)


def test_errors_inside_and_outside_the_phrases(score, tmp_path):
    def split(*arguments):
        figures = json.loads(score(SAID, *arguments, "--json").stdout)
        sides = figures["inside_phrases"], figures["outside_phrases"]
        return [(side["errors"], side["words"]) for side in sides]

    write(tmp_path, {"lists": LISTS, "phrases": "Ravenna\n\ncash flow\n"})
    assert split(LISTS) == [(1, 3), (3, 2)]
    assert split("u1 to ravenna\nu2 the cash in flow", "--phrases", tmp_path / "lists") == [
        (1, 3),
        (0, 2),
    ]
    options = "--phrases", tmp_path / "phrases", "--case", "lower"
    assert split("u1 two ravenna\nu2 the cash flow ravenna", *options) == [(1, 3), (1, 2)]


def test_nists_ctm_against_its_stm(rescore, data):
    ref, hyp = (data / f"formats/ctm_stm/lvc_{name}" for name in ("ref.stm", "hyp.ctm"))
    output = rescore("eval", ref, hyp, "--speakers", ref).stdout
    assert "[ 937 / 1779, 171 ins, 226 del, 540 sub ]" in output and "[ 60 / 61 ]" in output
    assert re.search(r"2347-a +raw +16 +250 +166 +60 +44 +24 +128 +15", output)


def test_a_recording_that_the_ctm_lacks_counts_as_deletions(score):
    files = "f A s 0.0 1.0 go\ng A t 0.0 1.0 stop it", "f a 0.1 0.2 GO"
    assert "[ 2 / 3, 0 ins, 2 del, 0 sub ] [PARTIAL]" in score(*files).stdout
    assert "[ 0 / 1," in score(*files, "--mode", "present").stdout


def random_stm_and_ctm(seed):
    chance, stm, ctm = random.Random(seed), [], []
    parts = [*"abcd" * 3, "{ a / b }", "{ c / @ }", "{ a b / d }"]
    for at in range(150):
        words = " ".join(chance.choices(parts, k=chance.randint(0, 7)))
        words = "IGNORE_TIME_SEGMENT_IN_SCORING" if chance.random() < 0.05 else words
        stm.append(f"f A s {10 * at + 1}.0 {10 * at + 9}.0 <o> {words}\n")
        for start in sorted(chance.sample(range(10), chance.randint(0, 7))):
            first, second = (f"f A {10 * at + start}.1 0.4 {w}\n" for w in chance.sample("abcd", 2))
            marks = [f"f A * * <ALT{name}>\n" for name in ("_BEGIN", "", "_END")]
            is_plain = chance.random() < 0.9
            ctm += [first] if is_plain else [marks[0], first, marks[1], second, marks[2]]
    return "".join(stm), "".join(ctm)


@needs_sclite
@pytest.mark.parametrize("seed", range(4))
def test_random_segments_score_as_in_sclite(seed, score, tmp_path):
    ours = json.loads(score(*random_stm_and_ctm(seed), "--json").stdout)
    files = "-r", tmp_path / "ref", "stm", "-h", tmp_path / "hyp", "ctm"
    command = ["sctk", "sclite", *files, "-o", "rsum", "stdout"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    _, words, _, *errors = map(int, re.findall(r"\d+", re.search(r"Sum .*", report)[0]))
    assert [ours[name] for name in SPLIT] == [words, *errors]


WORDS = ["a", "i", "go", "é", "\u200f", "a\xa0i", "\t", "\u3000", "\x01", "abcdefgh", "abcdefghi"]
texts = st.lists(st.sampled_from([*WORDS, "x" * 17 + "a", "x" * 17 + "b"]), max_size=9).map(
    " ".join
)


@given(st.lists(st.tuples(texts, texts), min_size=1, max_size=20))
def test_counting_in_bulk_equals_counting_by_words(pairs):
    by_words = count_errors([[split_words(visible(text)) for text in pair] for pair in pairs])
    assert count_errors_in_bulk(*zip(*pairs, strict=True)) == by_words


@pytest.mark.parametrize("vocabulary", [3, 100_000])
def test_bulk_holds_with_many_ties_and_with_many_words(vocabulary):
    chance = random.Random(0)
    sizes = [chance.choice([0, 3, 9, 20, 30, 150]) for _ in range(2000)]
    said = [[str(chance.randrange(vocabulary)) for _ in range(size)] for size in sizes]
    heard = [[w for word in words for w in [word] * chance.choice([0, 1, 1, 2])] for words in said]
    sides = ([*map(" ".join, side)] for side in (said, heard))
    assert count_errors_in_bulk(*sides) == count_errors(zip(said, heard, strict=True))
