import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rescore.core.errors import RescoreError
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.units import split_units
from rescore.evaluation.alternatives import closest_reading
from rescore.evaluation.ids import check_ids
from rescore.evaluation.significance import confidence_interval, paired_bootstrap, sign_test
from rescore.evaluation.wer import word_errors


@pytest.mark.parametrize(("plus", "minus", "z"), [(154, 322, 7.7), (20, 36, 2.1), (5, 5, 0)])
def test_sign_test_equals_alshawi_and_carters_and_scipys(plus, minus, z):
    result = sign_test(plus, minus)
    assert round(result.z, 1) == z
    assert result.p == pytest.approx(stats.binomtest(plus, plus + minus).pvalue)


def test_the_interval_of_a_mean_is_the_binomial_one():
    value, low, high = confidence_interval([1] * 300 + [0] * 700)
    assert value == 0.3
    assert [low, high] == pytest.approx(stats.binom.ppf([0.025, 0.975], 1000, 0.3) / 1000, abs=2e-3)


def test_the_paired_bootstrap_equals_scipys():
    random = np.random.default_rng(1)
    words = random.integers(1, 20, 200)
    first = random.binomial(words, 0.2)
    second = np.maximum(first + random.integers(-1, 2, 200), 0)
    expected = stats.bootstrap(
        (first, second, words),
        lambda a, b, n, axis: (b.sum(axis) - a.sum(axis)) / n.sum(axis),
        paired=True,
        method="percentile",
        random_state=0,
    ).confidence_interval
    assert paired_bootstrap(first, second, words).difference[1:] == pytest.approx(
        expected, abs=1e-3
    )
    assert paired_bootstrap(first, first, words).p == 1
    assert paired_bootstrap(first + 1, first, words).p < 0.001


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        ("打开 wifi", "mixed", "打 开 wifi"),
        ("打开wifi灯 café 켜줘", "mixed", "打 开 wifi 灯 café 켜줘"),
        ("go <unk> 打开", "characters", "g o <unk> 打 开"),
    ],
)
def test_units(text, units, expected):
    assert split_units(text.split(), units) == tuple(expected.split())


def test_normalising_and_its_state():
    settings = NormaliseSettings(
        "lower", "strip", {"All right": "OK", "all": "every", "erm": "uh"}, ("[NOISE]", "uh")
    )
    state = json.loads(json.dumps(Normaliser(settings).to_state()))
    words = ["[noise]", "All", "right,", "erm", "don’t", "pay", "all", "1,000.5!", "—", "<unk>."]
    assert Normaliser.from_state(state)(words) == (
        "ok",
        "don't",
        "pay",
        "every",
        "1,000.5",
        "<unk>",
    )


runs = st.lists(st.sampled_from("abc"), max_size=3).map(" ".join)


@given(st.lists(st.lists(runs, min_size=1, max_size=3), max_size=4), runs, runs)
def test_the_closest_reading_equals_brute_force(alternations, start, end):
    heard = f"{start} {end}".split()
    readings = [tuple(" ".join(parts).split()) for parts in itertools.product(*alternations)]
    choices = [[[run] for run in branches] for branches in alternations]
    found = closest_reading(choices, heard, str.split)
    assert found in readings
    assert word_errors(heard, [found])[0] == min(word_errors(heard, readings))


@pytest.mark.parametrize(
    ("references", "found", "message"),
    [
        (
            ["call-7"],
            ["call"],
            "text:4: utterance 'call-7' has no N-best list.* 'call'.*rank suffix",
        ),
        (["a", "call-7"], ["a", "call"], "'call-7'.*'call'"),
        (["call"], ["call-1"], "'call'.*'call-1'.*still on"),
        (["not"], ["u1"], "no id matches.*'not'.*'u1'"),
        (["U1"], ["u1"], "differ in case"),
        (["u1"], ["wav/u1.wav"], "file ending"),
        (["a"], ["a", "a"], "more than one"),
    ],
)
def test_ids_that_are_named_differently_are_refused(references, found, message):
    with pytest.raises(RescoreError, match=message):
        check_ids(references, found, "text", lambda id: 4)


def test_a_few_missing_or_extra_ids_are_warned_of(caplog):
    assert check_ids(["e-10", "e-10-1", "b"], ["e-10", "b", "z"], "text") == ["e-10-1"]
    assert "'e-10-1'" in caplog.messages[0] and "'z'" in caplog.messages[1]
