import logging
from dataclasses import replace

import pytest
from kaldi_files import WORDS, binary_lattice

import rescore
from rescore.core.normalise import Normaliser
from rescore.evaluation.wer import word_errors
from rescore.formats.lists.options import ListOptions
from rescore.formats.references import read_transcripts
from rescore.training import lattice_weights
from rescore.training.lattice_weights import tune_list_options

GO, STOP, LEFT = 1, 2, 3


def either(key, first, second):
    """A lattice of two one-word paths, each a word with its graph and acoustic costs."""
    arcs = [(1, word, costs, 1) for word, *costs in (first, second)]
    return binary_lattice(key, [(None, arcs), ((0, 0), [])])


def right_between(low, high):
    """Lattices in which `go` is the best path only for LM weights between these."""
    return b"".join(
        either(f"above{i}", (GO, 0, low), (STOP, 1, 0))
        + either(f"below{i}", (GO, 1, 0), (STOP, 0, high))
        for i in range(10)
    )


@pytest.fixture
def tuned(tmp_path):
    (tmp_path / "words.txt").write_text(
        WORDS + "".join(f"w{i} {i}\n" for i in range(5, 12)), encoding="utf-8"
    )
    said = {f"{side}{i}": ("go",) for side in ("above", "below") for i in range(10)}

    def run(archive, fixed=(), **given):
        (tmp_path / "lat").write_bytes(archive)
        options = ListOptions(words=tmp_path / "words.txt", **given)
        return tune_list_options([(tmp_path / "lat", options, said)], options, Normaliser(), fixed)

    return run


@pytest.mark.parametrize(
    ("low", "high", "weight"), [(11.5, 14.5, 13), (22.5, 23.5, 23), (130, 150, 140), (0.95, 1.1, 1)]
)
def test_the_best_weight_is_found_inside_and_past_kaldis_grid(tuned, low, high, weight):
    options = tuned(right_between(low, high))
    assert (1 / options.acoustic_scale, options.word_penalty) == (pytest.approx(weight), 0)
    assert (options.n, options.nearby) == (100, True)


def test_a_word_penalty_removes_insertions(tuned):
    states = [(None, [(1, GO, (0, 0), 1)]), ((1.7, 0), [(2, LEFT, (0, 0), 1)]), ((0, 0), [])]
    archive = b"".join(binary_lattice(f"above{i}", states) for i in range(10))
    assert tuned(archive).word_penalty == 2
    assert tuned(archive, ["word_penalty"], word_penalty=0.25).word_penalty == 0.25


def test_what_the_user_gives_is_kept(tuned, caplog):
    archive = right_between(22.5, 23.5)
    options = tuned(archive, ["n"], n=3)
    assert (options.n, options.nearby, options.acoustic_scale) == (3, False, 1 / 23)
    assert tuned(archive, ["acoustic_scale"]).acoustic_scale == 0.1
    assert "does best with LM weight 23" in caplog.text
    options = tuned(archive, columns={"neural": "costs"})
    assert (options.n, options.acoustic_scale) == (None, 0.1)


def test_n_grows_while_the_oracle_gains(tuned, monkeypatch):
    """Eight choices of two arcs make 256 strings, and the right one is the 129th."""
    arcs = [[(1, STOP, (0, 0), 1), (1, GO, (1, 0), 1)]]
    arcs += ([(at + 1, 0, (0, 0), 1), (at + 1, 4 + at, (2**-at, 0), 1)] for at in range(1, 8))
    states = [*((None, ways) for ways in arcs), ((0, 0), [])]
    archive = b"".join(binary_lattice(f"above{i}", states) for i in range(10))
    assert tuned(archive, ["word_penalty"]).n == 200
    monkeypatch.setattr(lattice_weights, "MOST_WORDS", 1999)
    assert tuned(archive, ["word_penalty"]).n == 100


def test_tuning_is_no_worse_than_kaldis_own_grid_and_reaches_the_model(data, caplog):
    corpus = data / "kaldi/public/indonesian"
    dev = {"nbest": corpus / "decode", "text": corpus / "text", "words": corpus / "words.txt"}
    with caplog.at_level(logging.INFO, "rescore"):
        model = rescore.train({"dev": {k: str(v) for k, v in dev.items()}, "scorers": ["ngram"]})
    options = replace(model.list_options, words=dev["words"])
    said = read_transcripts(dev["text"])
    lists = rescore.read_lists(dev["nbest"], options)
    errors = sum(word_errors(said[nbest.id], [nbest.hyps[0].words])[0] for nbest in lists)
    assert errors <= int((corpus / "decode/scoring_kaldi/best_wer").read_text().split()[3])
    assert f"{100 * errors / 2315:.2f}. That is the baseline" in caplog.text
    assert (options.n, options.nearby) == (100, True)
