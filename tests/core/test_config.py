import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

from rescore.core.errors import RescoreError
from rescore.training.config.loading import load_config
from rescore.training.config.schema import Config

ROOT = Path(__file__).parents[2]


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, data=None, encoding="utf-8"):
        (tmp_path / "c.yaml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "c.yaml", data, overrides)

    return load


def test_scalars_are_typed_by_the_schema(load):
    config = load(
        "weights: {parse: 1e-3}\nn: null\nobjective: WER\nnormalise: {drop: [no, on, null]}"
    )
    assert (config.weights, config.n, config.objective) == ({"parse": 0.001}, None, "wer")
    assert config.normalise.drop == ("no", "on", "null")


def test_a_word_map_may_give_the_word_null_or_nothing(load):
    assert load("normalise:\n  map:\n    nul: null\n    uh:\n").normalise.map == {
        "nul": "null",
        "uh": "",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n: 1\nwieghts: {}", "c.yaml:2: unknown key 'wieghts'; did you mean 'weights'?"),
        ("dev:\n  txet: a", "c.yaml:2: unknown key 'dev.txet'; did you mean 'text'?"),
        ("wieghts:", "c.yaml:1: unknown key 'wieghts'"),
        ("n: 1\nn: 2", "c.yaml:2: the key 'n' is repeated"),
        ("dev:\nnbest: a", "indent it under train or dev or test"),
        ("dev: {nbest:a}", "put a space after the colon"),
        (
            "weights:\n  parse: 12,5",
            "c.yaml:2: weights.parse must be a number, not '12,5'; write a",
        ),
        ("weights: {parse: nan}", "weights.parse must be a finite number"),
        ("n: 0", "n: input should be greater than or equal to 1"),
        ("objective: cer", "objective must be 'auto', 'meaning', 'sentence' or 'wer', not 'cer'"),
        ("train: data/train", "train must be a section of keys"),
        ("sweep: {n: {form: 1, to: 5}}", "unknown key 'sweep.n.form'; did you mean 'from'?"),
        ("sweep: {threshold: {from: 0, to: 1, step: 1e-12}}", "take a longer step"),
        ("scorers:\n  ngram: {ordr: 2}", "c.yaml:2: unknown key 'scorers.ngram.ordr'"),
        ("scorers: [ngramm]", "no scorer is named 'ngramm'; did you mean 'ngram'?"),
        ("rejection: {confirm: [0.8, 0.2]}", "the lower first"),
        ("tuning: {method: fixed}", "needs weights"),
        ("- a\n- b", "a set of `key: value` lines"),
    ],
)
def test_mistakes_name_the_line_and_the_cause(load, text, message):
    with pytest.raises(RescoreError, match=re.escape(message)):
        load(text)


def test_ranges_include_both_ends_without_rounding_noise(load):
    sweep = load(
        "sweep: {n: {from: 1, to: 3}, weights: {a: {from: 0, to: 0.3, step: 0.1}, b: 2}}"
    ).sweep
    assert (sweep.n, sweep.weights) == ((1, 2, 3), {"a": (0, 0.1, 0.2, 0.3), "b": (2,)})


def test_paths_start_at_the_file_or_at_the_data_folder(load, tmp_path):
    text = "dev: {text: t, nbest: 'ark:x', columns: {nn: c}}\nscorers: {arpa: {path: lm}}"
    config = load(text)
    assert (config.dev.text, config.dev.nbest) == (tmp_path / "t", "ark:x")
    assert config.dev.columns == {"nn": str(tmp_path / "c")}
    assert load(text, data=tmp_path.parent).scorers["arpa"].path == (tmp_path.parent / "lm",)


def test_set_overrides_adds_and_clears(load, tmp_path):
    text = "train: &both {text: a}\ndev: *both\nclasses: c"
    config = load(text, "dev.text=b: #1", "sweep.n=[1, 2]", "classes=", "scorers.ngram=off")
    assert (config.train.text.name, config.dev.text.name) == ("a", "b: #1")
    assert (config.sweep.n, config.classes) == ((1, 2), None)
    assert set(config.scorers) == set(Config().scorers) - {"ngram"}
    with pytest.raises(
        RescoreError, match=r"^--set tuning\.folds=x: tuning\.folds must be a whole"
    ):
        load(text, "tuning.folds=x")


def test_a_list_of_scorers_replaces_the_defaults(load):
    assert list(load("scorers: [ngram]").scorers) == ["ngram"]
    assert load("scorers: []").scorers == {}


def test_a_file_saved_by_notepad_reads_the_same(load):
    assert load("n: 3\r\nobjective: wer\r\n", encoding="utf-16") == load("n: 3\nobjective: wer")


@pytest.mark.parametrize("path", sorted(ROOT.glob("conf/*.yaml")), ids=lambda path: path.name)
def test_the_shipped_configurations_load(path):
    assert load_config(path) != Config()


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    config = Config()
    sections = [getattr(config, field.name) for field in fields(config)]
    keys = {
        field.name
        for part in (config, *sections)
        if is_dataclass(part)
        for field in fields(part)
        if field.init
    }
    assert {key for key in keys if not re.search(rf"[`.]{key}\b", manual)} == set()
