import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.table import ScoreTable
from rescore.evaluation.outcomes import Outcomes
from rescore.evaluation.reliability import expected_calibration_error, risk_coverage
from rescore.experiment.conditions import first_answering_rows
from rescore.rescoring.decision import DecisionRule, score_measure
from rescore.training.full_system import break_even
from rescore.training.paper_system import best_threshold
from rescore.tuning.calibration import fit_calibrator

TABLE = ScoreTable.from_columns(
    ["u"], [3], {"acoustic": [-1336, -1387, -1521], "parse": [-20, -18 / 6, -14.1 / 7]}
)


@pytest.mark.parametrize(
    ("counts", "rates"),
    [
        ((102, 30, 436), (18.0, 5.3, 76.8, 12.7)),
        ((205, 101, 262), (36.1, 17.8, 46.1, 18.3)),
        ((220, 86, 262), (38.7, 15.1, 46.1, 23.6)),
        ((213, 62, 293), (37.5, 10.9, 51.6, 26.6)),
    ],
)
def test_hirschmans_table_follows_from_counts_of_their_568_sentences(counts, rates):
    answered, right = np.repeat([True, True, False], counts), np.repeat([True, False, True], counts)
    got = Outcomes(answered, right, *[np.ones(568)] * 6)
    assert (got.correct, got.incorrect, got.no_answer, got.score) == pytest.approx(rates, abs=0.05)


@pytest.mark.parametrize(("n", "row", "distance"), [(None, 2, -185), (2, 1, -51), (1, 0, 0)])
def test_n_limits_the_choice_and_the_acoustic_distance_is_from_the_best(n, row, distance):
    rule = DecisionRule({"acoustic": 1, "parse": 200}, n, "acoustic")
    totals = rule.totals(TABLE)
    rows = TABLE.best_rows(totals)
    assert (rows[0], score_measure(rule.measure, TABLE, totals, rows)[0]) == (row, distance)


def test_condition_b_takes_the_first_that_answers_within_n():
    answers = np.array([False, False, True])
    assert [first_answering_rows(TABLE, answers, n)[0] for n in (None, 2)] == [2, 0]


@given(st.lists(st.tuples(st.integers(-3, 3), st.sampled_from([-1, 1])), min_size=1))
def test_the_best_threshold_equals_trying_every_one(pairs):
    evidence, gains = np.array(pairs, float).T
    threshold, gain = best_threshold(evidence, gains)
    assert gain == gains[evidence >= threshold].sum()
    assert gain == max(gains[evidence >= t].sum() for t in np.arange(-3.5, 4))


def test_answering_breaks_even_where_the_expected_gain_is_zero():
    assert (break_even(1), break_even(3), break_even(0)) == (0.5, 0.75, 0)


def test_the_calibrator_recovers_a_known_curve():
    random = np.random.default_rng(0)
    sign = random.normal(5, 2, 20_000)
    right = random.random(len(sign)) < 1 / (1 + np.exp(4 - sign))
    calibrator = fit_calibrator({"sign": sign, "flat": np.ones(len(sign))}, right)
    assert (calibrator.weights["sign"], calibrator.bias) == pytest.approx((1, -4), abs=0.15)
    assert calibrator.weights["flat"] == 0


def test_calibration_error_and_risk_by_hand():
    confidence, right = np.array([0.95, 0.95, 0.25, 0.25]), np.array([True, True, True, False])
    assert expected_calibration_error(confidence, right) == pytest.approx((0.05 + 0.25) / 2)
    assert risk_coverage(confidence, right) == [(0.95, 0.5, 0), (0.25, 1, 0.25)]
