import math

import numpy as np
from pytest import approx

from tests.audit.releases import in_threes, made
from weaklb_cli.audit.checks.utility import MOST_CORRELATED_COLUMNS

# Both have a mean of 3. x has squares 28 = 4 within the clusters + 24 between; y has 22 = 16 + 6.
TABLE = {"x": [0, 1, 2, 4, 5, 6], "y": [4, 2, 0, 6, 4, 2]}


def test_loss_in_all_and_per_column():
    utility = made(TABLE, in_threes(6)).utility
    assert utility["columns"]["x"]["information_loss"] == approx(100 * 4 / 28)
    assert utility["columns"]["y"]["information_loss"] == approx(100 * 16 / 22)
    assert utility["information_loss"] == approx(50 * (4 / 28 + 16 / 22))


def test_il1s_uses_the_sample_deviation_and_skips_constant_columns():
    by_column = (4 / 6) / math.sqrt(2 * 28 / 5), (8 / 6) / math.sqrt(2 * 22 / 5)
    assert made(TABLE | {"same": [7] * 6}, in_threes(6)).utility["il1s"] == approx(
        sum(by_column) / 2
    )


def test_means_keep_the_mean_and_shrink_the_variance():
    x = made(TABLE, in_threes(6)).utility["columns"]["x"]
    assert x["mean_drift"] == approx(0)
    assert x["variance_ratio"] == approx(24 / 28)


def test_correlation_drift():
    # The products of deviations add up to -3 + 2 + 3 + 3 + 2 - 3. Two points correlate perfectly.
    drift = made(TABLE, in_threes(6)).utility["correlations"]
    assert (drift["before"], drift["after"]) == approx((4 / math.sqrt(28 * 22), 1))
    assert drift["max_drift"] == drift["mean_drift"] == approx(1 - drift["before"])
    assert drift["worst_pair"] == ["x", "y"]


def test_one_representative_correlates_with_nothing():
    assert made(TABLE, [list(range(6))]).utility["correlations"]["after"] == 0


def test_shared_records_add_weight_and_move_the_mean():
    utility = made({"x": [0, 0, 0, 9, 9]}, [[0, 1, 2], [2, 3, 4]]).utility
    assert (utility["total_weight"], utility["added_weight"]) == (6, 1)
    assert utility["columns"]["x"]["mean_drift"] == approx((3 - 3.6) / math.sqrt(19.44))


def test_category_drift():
    release = made({"job": list("aabbbc")}, in_threes(6), {"job": ["a", "b"]}, columns=["job"])
    job = release.utility["columns"]["job"]
    assert (job["changed"], job["distribution_drift"]) == approx((2 / 6, 1 / 6))
    assert job["information_loss"] == approx(100 * 2 / 3)


def test_wide_tables_say_how_many_columns_were_compared():
    values = np.random.default_rng(0).normal(size=(MOST_CORRELATED_COLUMNS + 2, 9))
    utility = made({f"c{place}": own for place, own in enumerate(values)}, in_threes(9)).utility
    assert utility["correlations"]["columns_left_out"] == 2
