"""What a report opens with, and its tables of errors, for each way in."""

import json
import shutil
from pathlib import Path

import pytest
from small_corpus import table_rows, write_corpus

from rescore.core.table import ScoreTable
from rescore.experiment import influence, short_lists
from rescore.experiment.report import files
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.scored_lists import ScoredLists

ASSISTANT = Path(__file__).parents[1] / "cases/assistant"
FIRST_ONLY = "Full system, first hypothesis only"
QUICK = ("scorers=[ngram]", "tuning.method=log_linear", "tuning.folds=2")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    sizes = (("train", 80), ("dev", 50), ("test", 30))
    return write_corpus(tmp_path_factory.mktemp("small"), sizes)


@pytest.fixture
def run(rescore, small, tmp_path, monkeypatch):
    """Returns what is printed, on one line. It draws no plots, which take most of the time."""
    for name in ("sweep_plots", "paper_plots", "confidence_plots"):
        monkeypatch.setattr(files, name, lambda _: {})

    def run(*settings, config=small, options=()):
        changes = [part for setting in (*QUICK, *settings) for part in ("--set", setting)]
        result = rescore("run", config, "-o", tmp_path, *changes, *options)
        assert result.exit_code == 0, result.stderr
        return " ".join(result.stdout.split())

    return run


def figures(output):
    return json.loads((output / "report.json").read_text())


def rows_of(output, title):
    return next(t["rows"] for t in figures(output)["tables"] if t["title"].startswith(title))


def test_the_summary_and_the_tables_of_errors_agree_with_the_conditions(finished_run):
    rows, change = table_rows(finished_run, "test:"), figures(finished_run)["summary"]["change"]
    before, after = rows["A"], rows["Full"]
    assert (change["before"], change["after"]) == (before["Score"], after["Score"])
    assert change["low"] < change["after"] - change["before"] < change["high"]
    words = table_rows(finished_run, "Word errors")["All"]
    assert words["After"] / words["Before"] == pytest.approx(after["WER"] / before["WER"])
    for start, column in (("Correct", "Correct"), ("Incorrect", "Incorrect"), ("No", "No answer")):
        counts = [row[2] for row in rows_of(finished_run, "Kinds") if row[0].startswith(start)]
        assert 100 * sum(counts) / 60 == pytest.approx(after[column])
    speakers = rows_of(finished_run, "By speaker")
    assert sum(row[1] * row[3] for row in speakers) / 60 == pytest.approx(after["Score"])
    assert ["food", "foot"] in [row[:2] for row in rows_of(finished_run, "Commonest confusions")]
    mended = table_rows(finished_run, "Commonest corrections")["foot"]
    assert (mended["Became"], mended["Helped"], mended["Hurt"]) == ("food", mended["Times"], 0)
    assert table_rows(finished_run, "Made-up")["an empty hypothesis"]["Accepted"] == 0


def test_atoms_are_counted_as_in_the_answers(corpus, finished_run):
    meant = [set(line.split()[1:]) for line in (corpus.parent / "test/meaning").open()]
    given = [json.loads(line)["meaning"] for line in (finished_run / "test/answers.jsonl").open()]
    for atom, row in table_rows(finished_run, "By atom").items():
        pairs = [(atom in ours, atom in theirs) for ours, theirs in zip(given, meant, strict=True)]
        assert (row["Missed"], row["Extra"]) == (pairs.count((0, 1)), pairs.count((1, 0)))


def test_influence_does_not_depend_on_a_scores_scale():
    columns = {"am": [0, -1000, 0, -1000], "words": [1, 4, 1, 1], "rank": 0}
    scored = ScoredLists(ScoreTable.from_columns("ab", [2, 2], columns), (), None)
    found = influence.of_hypotheses(scored, DecisionRule({"am": 0.001, "words": 1, "rank": 9}))
    assert [own[:3] for own in found] == [("words", 60, 50), ("am", 40, 0)]


def test_the_first_hypothesis_alone_is_scored_by_scorers_that_have_not_seen_it(
    run, tmp_path, monkeypatch
):
    calls, first = [], short_lists._first

    def recording(scorer, lists, n):
        groups = first(scorer, lists, n)
        if n == 1:
            calls.append((scorer.scorers.scorers["unknown_words"].known, groups))
        return groups

    monkeypatch.setattr(short_lists, "_first", recording)
    lists = [{"id": f"u{n}", "hyps": [f"own{n} a", f"own{n} b"]} for n in range(12)]
    lists = [own | {"hyps": [{"text": text} for text in own["hyps"]]} for own in lists]
    (tmp_path / "lists.jsonl").write_text("\n".join(map(json.dumps, lists)))
    (tmp_path / "text").write_text("".join(f"u{n} own{n} b\n" for n in range(12)))
    (tmp_path / "c.yaml").write_text("dev: {nbest: lists.jsonl, text: text}")
    run("scorers=[ngram, unknown_words]", "corrections=off", config=tmp_path / "c.yaml")
    rows = table_rows(tmp_path, "dev:")
    assert (rows["A"]["WER"], rows[FIRST_ONLY]["WER"], rows["Full"]["WER"]) == (50, 50, 0)
    assert sum(len(groups) for _, groups in calls) == 12
    for known, groups in calls:
        assert all(len(group.request.hyps) == 1 for group in groups)
        assert {group.candidates[0].words[0] for group in groups}.isdisjoint(known)


def test_a_run_for_words_repeats_no_row_and_shows_its_edits(run, tmp_path):
    printed = run("objective=wer", "corrections=on", options=["--ablation"])
    assert printed.startswith("On test, the WER fell from")
    assert "Full: the saved model" in printed
    assert "B: " not in printed
    assert "D: " not in printed
    assert "made-up" not in printed
    assert {"A", "B", "C", "D", "Full"} < table_rows(tmp_path, "dev:").keys()
    assert table_rows(tmp_path, "Ablation")["proposers"]["Change in WER"] > 0
    edit = next(row for row in rows_of(tmp_path, "Commonest edits") if "cuban" in row[1])
    assert edit[3] == edit[2]
    assert "in training" in edit[-1]
    assert "Full can pass it, because it edits words" in printed


def test_what_is_not_held_out_is_flagged_at_the_top(run, tmp_path):
    printed = run("test={nbest: dev/nbest.jsonl, text: dev/text, meaning: dev/meaning}")
    top = printed.partition("Result on test")[0]
    assert "NOT HELD OUT, and flatter the model: 50 utterances of test are also in dev" in top
    assert figures(tmp_path)["summary"]["change"]["is_held_out"] is False
    assert "NOT HELD OUT" in (tmp_path / "report.html").read_text().partition("<table>")[0]


@pytest.mark.parametrize("source", ["scorers={ngram: {text: [leak]}}", "train={text: other_ids}"])
def test_devs_sentences_in_a_training_source_are_flagged(run, tmp_path, source):
    said = [f"call number {n} now" for n in range(30)]
    lists = [{"id": f"u{n}", "hyps": [{"text": "call"}, {"text": s}]} for n, s in enumerate(said)]
    (tmp_path / "lists.jsonl").write_text("\n".join(map(json.dumps, lists)))
    for name, prefix in (("text", "u{} "), ("other_ids", "x{} "), ("leak", "")):
        (tmp_path / name).write_text(
            "".join(f"{prefix.format(n)}{s}\n" for n, s in enumerate(said))
        )
    (tmp_path / "c.yaml").write_text("dev: {nbest: lists.jsonl, text: text}")
    printed = run(source, "corrections=off", config=tmp_path / "c.yaml")
    assert printed.partition("Result on dev")[0].count("30 of the 30 sentences of dev are in") == 1
    assert "100.0% of these sentences are also in the training text" in printed


def test_a_key_that_swaps_the_system_is_a_warning_and_d_is_the_saved_model(run):
    printed = run("weights.parse=2", "test=")
    assert "Warning: `weights` swaps the full system" in printed.partition("Result on dev")[0]
    assert "D: the saved model" in printed
    assert "Full: all methods" in printed


def test_a_model_that_applies_d_is_measured_with_its_edits(run, tmp_path):
    lists = [{"id": f"u{n}", "hyps": [{"text": "go" + " on" * 40}]} for n in range(4)]
    (tmp_path / "lists.jsonl").write_text("\n".join(map(json.dumps, lists)))
    (tmp_path / "text").write_text("".join(f"u{n} go on\n" for n in range(4)))
    (tmp_path / "c.yaml").write_text("dev: {nbest: lists.jsonl, text: text}\nsystem: paper")
    assert run(config=tmp_path / "c.yaml").startswith("On dev, the WER fell from 1950.00 to 0.00.")


def test_a_grammar_alone_is_measured_if_there_is_a_test(run, tmp_path):
    config = shutil.copytree(ASSISTANT, tmp_path / "data") / "config.yaml"
    assert run("dev=", config=config).startswith("The model is ready, but nothing is measured")
    test = "test={nbest: test/nbest.jsonl, text: test/text, meaning: test/meaning}"
    printed = run("dev=", test, config=config)
    assert printed.startswith("On test, the score rose")
    assert "made-up cases" in printed
    assert list(table_rows(tmp_path, "test:"))[:4] == ["A", "B", "Full", FIRST_ONLY]


def test_without_transcripts_there_is_no_wer(run, tmp_path):
    printed = run("train.text=", "dev.text=", "test.text=")
    assert printed.startswith("On test, the score")
    assert "WER" not in printed + (tmp_path / "report.html").read_text()
    assert table_rows(tmp_path, "dev:")["Full"]["WER"] is None
    assert (tmp_path / "sweep.csv").read_text().splitlines()[1].endswith(",")


def test_sentences_without_lists_measure_understanding_alone(run):
    printed = run("train.nbest=", "dev.nbest=", "test.nbest=")
    assert "Result on test: 30 utterances" in printed
    assert "There are no lists" in printed
    assert "WER" not in printed
    assert FIRST_ONLY not in printed


def test_each_of_several_recognisers_has_a_row(run, tmp_path):
    texts = {"a": "x b c d", "b": "a x x d", "c": "a b c x"}
    hyps = [{"text": text, "system": name} for name, text in texts.items()]
    lists = [{"id": f"u{n}", "hyps": hyps[: 2 + n % 2]} for n in range(4)]
    (tmp_path / "lists.jsonl").write_text("\n".join(map(json.dumps, lists)))
    (tmp_path / "text").write_text("".join(f"u{n} a b c d\n" for n in range(4)))
    config = "dev: {nbest: lists.jsonl}\ntest: {nbest: lists.jsonl, text: text}"
    (tmp_path / "c.yaml").write_text(config)
    printed = run(config=tmp_path / "c.yaml")
    assert "Before is the first hypothesis of a," in printed
    assert "The best single recogniser is a, with a WER of 25.00" in printed
    rows = table_rows(tmp_path, "test:")
    assert [rows[f"Recogniser {name} alone"]["WER"] for name in "abc"] == [25, 50, 62.5]


def test_a_training_split_that_is_partly_scored_says_so(run, tmp_path, monkeypatch):
    monkeypatch.setattr("rescore.training.pipeline.ENOUGH_DEV_LISTS", 60)
    run("test=")
    table = next(t for t in figures(tmp_path)["tables"] if t["title"].startswith("train:"))
    assert f"These are {table['title'].split()[1]} of its 80 utterances" in table["note"]


def test_with_lattices_the_baseline_is_tuned_kaldi(run, data, tmp_path):
    (tmp_path / "c.yaml").write_text("dev: {nbest: decode, text: text, words: words.txt}")
    options = ["--data", data / "kaldi"]
    printed = run("lists.n=5", "corrections=off", config=tmp_path / "c.yaml", options=options)
    assert "Before is tuned Kaldi's best path (LM weight" in printed
    assert "A: tuned Kaldi" in printed
