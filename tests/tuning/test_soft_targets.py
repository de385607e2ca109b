import numpy as np
import pytest

from rescore.core.table import ScoreTable
from rescore.tuning.soft_targets import (
    SHARPNESS,
    held_out_soft_totals,
    soft_target_weights,
    target_likelihoods,
)


def table_of(**columns):
    groups = len(next(iter(columns.values()))) // 4
    return ScoreTable.from_columns(map(str, range(groups)), [4] * groups, columns)


def test_columns_that_add_up_to_the_gain_get_the_weights_that_reproduce_the_target():
    one, other, noise = np.random.default_rng(0).normal(size=(3, 200))
    table = table_of(one=one, other=100 * other, noise=noise)
    weights = soft_target_weights(table, (one - other) / SHARPNESS, l2=0)
    assert weights == pytest.approx({"one": 1, "other": -0.01, "noise": 0}, abs=1e-3)


def test_lists_in_which_no_choice_matters_teach_nothing():
    table, gains = table_of(one=[0, 1, 2, 3]), np.full(4, -2.0)
    assert soft_target_weights(table, gains) == {"one": 0}
    assert len(target_likelihoods(table, table.column("one"), gains)) == 0


def test_a_fold_is_scored_by_the_others_alone():
    """The column helps in one fold and misleads in the other, so held out it is always wrong."""
    table, gains = table_of(one=[1, 0, 0, 0, 0, 1, 1, 1]), np.array([0.0, -1, -1, -1] * 2)
    totals = held_out_soft_totals(table, gains, np.array([0, 1]))
    assert gains[table.best_rows(totals)].tolist() == [-1, -1]
