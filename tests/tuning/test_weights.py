import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.errors import RescoreError
from rescore.core.table import ScoreTable
from rescore.tuning.folds import block_folds
from rescore.tuning.gradient import expected_loss, log_linear_loss, posterior_scale
from rescore.tuning.hill_climb import best_step, hill_climb
from rescore.tuning.linear import least_squares_weights, normalised_weights, relativise
from rescore.tuning.methods import CONTENDERS, fit_weights, tune_weights
from rescore.tuning.settings import TuningSettings
from rescore.tuning.sparse import SparseWeights, fit_sparse

seeds = st.integers(0, 10**6)


def table_of(sizes, **columns):
    return ScoreTable.from_columns(map(str, range(len(sizes))), sizes, columns)


def noisy_problem(seed, groups=300):
    """The right row is the best under weights (2, -0.01, 0), give or take some noise."""
    random = np.random.default_rng(seed)
    a, b, c = random.normal(size=(3, groups * 5))
    table = table_of([5] * groups, a=a, b=100 * b, c=c)
    gains = np.zeros(groups * 5)
    gains[table.best_rows(2 * a - b + random.gumbel(size=len(a)))] = 1
    return table, gains


def gain_of(table, gains, totals):
    return sum(
        gains[start + np.argmax(totals[start:end])]
        for start, end in zip(table.offsets, table.offsets[1:], strict=False)
    )


def test_relativising_gives_alshawi_and_carters_example():
    table = table_of([3], phi=[16, 16, 10], f1=[8, 6, 2], f2=[4, 10, 12])
    targets, columns = relativise(table, np.array([10.0, 10, 4]))
    assert targets.tolist() == [0, 0, -6]
    assert columns.tolist() == [[0, 1, -3], [0, -1, 3], [-6, -5, 5]]


def test_hirschmans_combined_scores_and_their_crossing():
    table = table_of([2], acoustic=[-1387, -1521], parse=[-18.0 / 6, -14.1 / 7])
    at = {w: table.totals({"acoustic": 1, "parse": w}) for w in (100, 135.93, 135.95, 200)}
    assert at[100] == pytest.approx([-1687, -1722.4], abs=0.05)
    assert at[200] == pytest.approx([-1987, -1923.9], abs=0.05)
    assert [table.best_rows(totals)[0] for totals in at.values()] == [0, 0, 1, 1]
    acoustic, parse = table.column("acoustic").copy(), table.column("parse")
    step, gain = best_step(table.offsets, acoustic, parse, np.array([0.0, 1.0]))
    assert step > 135.94
    assert gain == 1


def test_least_squares_finds_a_column_that_differs_from_the_score_by_a_group_constant():
    table = table_of([3, 2], phi=[16, 16, 10, 105, 101], noise=[8, 6, 2, 0, 7], flat=[3] * 5)
    weights = least_squares_weights(table, np.array([10.0, 10, 4, 5, 1]))
    assert weights == pytest.approx([1, 0, 0], abs=1e-9)


def test_normalised_weights_are_signed_inverse_deviations():
    table = table_of([2], up=[4, 0], down=[0, 10], flat=[1, 1])
    assert normalised_weights(table, np.array([1.0, 0])) == pytest.approx([1 / 2, -1 / 5, 0])


def test_a_useful_column_keeps_its_sign_though_one_best_row_is_far_down():
    table = table_of([2] * 5 + [10], score=[0, -1] * 5 + [*range(9, -1, -1)])
    scores = np.array([0.0, -1] * 5 + [*range(-20, -65, -5), -19])
    targets, columns = relativise(table, scores)
    assert np.corrcoef(targets, columns[:, 0])[0, 1] < 0
    assert normalised_weights(table, scores)[0] > 0


@given(seeds)
def test_line_search_equals_a_dense_grid(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 6, size=6)
    # Small whole numbers make ties and parallel lines, and keep crossings 1/30 apart.
    totals, slopes, gains = random.integers(-3, 4, size=(3, sizes.sum())).astype(float)
    table = table_of(sizes, totals=totals)
    grid = np.arange(-7, 7, 1 / 60) + 0.004
    step, gain = best_step(table.offsets, totals, slopes, gains)
    assert gain == max(gain_of(table, gains, totals + x * slopes) for x in grid)
    assert gain == gain_of(table, gains, totals + step * slopes)


def test_hill_climbing_ends_where_no_single_change_gains():
    table, gains = noisy_problem(1)
    start = least_squares_weights(table, gains)
    totals = table.values @ hill_climb(table, gains, start)
    reached = gain_of(table, gains, totals)
    assert reached > gain_of(table, gains, table.values @ start)
    for column in table.values.T:
        assert best_step(table.offsets, totals, column, gains)[1] <= reached


def test_restarts_are_seeded_and_never_lose():
    table, gains = noisy_problem(2)
    start = np.array([0.1, 0.1, 1.0])
    once, again = (hill_climb(table, gains, start, restarts=4, seed=3) for _ in range(2))
    assert once.tolist() == again.tolist()
    plain = hill_climb(table, gains, start)
    assert gain_of(table, gains, table.values @ once) >= gain_of(table, gains, table.values @ plain)


@pytest.mark.parametrize("loss", [log_linear_loss, expected_loss])
def test_derivatives_equal_finite_differences(loss):
    random = np.random.default_rng(0)
    totals = random.normal(size=9)
    criterion = loss(table_of([4, 1, 4], x=totals), random.integers(0, 3, 9).astype(float))
    value, slope = criterion(totals)
    numeric = [(criterion(totals + 1e-6 * unit)[0] - value) / 1e-6 for unit in np.eye(9)]
    assert slope == pytest.approx(numeric, abs=1e-4)


def test_log_linear_recovers_the_weights_that_made_the_data():
    table, gains = noisy_problem(3, groups=4000)
    weights = fit_weights(table, gains, TuningSettings("log_linear"))
    assert [weights["a"], weights["b"] * 100, weights["c"]] == pytest.approx([2, -1, 0], abs=0.12)
    assert posterior_scale(table, table.totals(weights) / 5, gains) == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize("method", ["least_squares", "hill_climb", "log_linear", "expected_loss"])
def test_fixed_weights_stay_and_the_rest_are_learned_beside_them(method):
    table, gains = noisy_problem(4, groups=1500)
    weights = fit_weights(table, gains, TuningSettings(method), {"a": 10})
    assert weights["a"] == 10
    assert weights["b"] == pytest.approx(-0.05, abs=0.02)


def test_a_fixed_weight_with_the_wrong_sign_is_outweighed():
    table, gains = noisy_problem(4)
    weights = fit_weights(table, gains, TuningSettings("log_linear"), {"a": -1})
    assert weights["a"] == -1
    assert weights["b"] < -0.1


def test_a_misspelt_weight_gets_a_suggestion():
    with pytest.raises(RescoreError, match="did you mean 'parse'"):
        fit_weights(table_of([1], parse=[0]), np.zeros(1), TuningSettings(), {"prase": 1})


def test_the_method_with_the_best_held_out_gain_is_chosen():
    table, gains = noisy_problem(5)
    folds = block_folds(len(table), 5)
    tuned = tune_weights(table, gains, TuningSettings(), folds)
    alone = [tune_weights(table, gains, TuningSettings(m), folds) for m in CONTENDERS]
    best = max(alone, key=lambda found: gain_of(table, gains, found.held_out))
    assert (tuned.method, tuned.weights) == (best.method, best.weights)


def test_sparse_weights_learn_only_features_that_tell_rows_apart_often_enough():
    groups = [([["shared", "bad"], ["shared", "good", f"once{i}"]], [0, 1]) for i in range(9)]
    model = fit_sparse(groups)
    assert set(model.weights) == {"good", "bad"}
    assert model(["good", "good", "new"]) == 2 * model.weights["good"] > 0
    assert SparseWeights.from_state(model.to_state()) == model


def test_sparse_weights_leave_to_a_base_column_what_it_explains():
    groups = [([["bad"], ["good"]], [0, 1])] * 9
    helped = fit_sparse(groups, base=[np.tile([0.0, 1.0], 9)])
    assert 0 < helped(["good"]) < fit_sparse(groups)(["good"]) / 2
