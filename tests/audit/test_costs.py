import math

import numpy as np
import pytest
from pytest import approx

from tests.audit.releases import in_threes, made
from weaklb_cli.geometry.space import EARTH_RADIUS_KM, link_costs

# Each record is 3 across and 4 up or down from (3, 4), or on it.
PLANE = {"x": [0.0, 3, 6], "y": [0.0, 4, 8]}


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"scale": "none"}, 50),
        ({"scale": "none", "objective": "median"}, 10),
        ({"scale": "none", "metric": "manhattan"}, 14),
        ({"scale": "none", "column_weight": {"x": 2}}, 2 * (36 + 16)),
        ({"scale": "range"}, 4 * 0.5**2),
        ({"scale": "standard"}, 6),
    ],
)
def test_cost_of_one_cluster(options, cost):
    report = made(PLANE, [[0, 1, 2]], **options).report
    assert report["cost"] == approx(cost)
    assert report["information_loss"] == approx(100)


def test_cost_is_that_of_the_rounded_values():
    assert made({"x": [0, 0, 1]}, [[0, 1, 2]], scale="none", decimals=0).report["cost"] == 1


def test_a_partial_link_counts_by_its_amount():
    columns, clusters = {"x": [0, 0, 0, 4, 4, 4]}, [[0, 1, 2, 3], [3, 4, 5]]
    release = made(columns, clusters, {"x": [0, 4]}, [(3, 0)], epsilon="1/4", scale="none")
    assert release.report["cost"] == 16 / 4
    assert release.report["information_loss"] == approx(100 * 4 / 24)


@pytest.mark.parametrize(("options", "cost"), [({}, 2), ({"metric": "manhattan"}, math.sqrt(2))])
def test_a_category_mismatch_adds_two_to_the_squared_distance(options, cost):
    columns = {"job": list("aabbbb")}
    report = made(columns, in_threes(6), {"job": ["a", "b"]}, columns=["job"], **options).report
    assert report["cost"] == approx(cost)
    assert report["information_loss"] == approx(50)  # One representative would get two wrong.


def test_haversine_crosses_the_date_line():
    columns, shown = {"lat": [0, 0, 0], "lon": [179, 180, -179]}, {"lat": [0], "lon": [180]}
    release = made(columns, [[0, 1, 2]], shown, metric="haversine", objective="median")
    assert release.report["cost"] == approx(2 * EARTH_RADIUS_KM * math.pi / 180)
    assert release.utility["columns"]["lon"]["information_loss"] == approx(100)
    assert release.utility["columns"]["lon"]["mean_drift"] == approx(0, abs=1e-9)


def test_a_matrix_has_a_cost_and_no_loss():
    matrix = {"a": [0, 2, 3], "b": [2, 0, 4], "c": [3, 4, 0]}
    release = made(matrix, [[0, 1, 2]], [0], metric="precomputed")
    assert release.report["cost"] == 4 + 9
    assert release.report["information_loss"] is None
    assert release.utility["il1s"] is None
    assert release.violations() == []


def test_no_variance_means_no_loss_figure():
    assert made({"x": [0.1] * 3}, [[0, 1, 2]]).report["information_loss"] is None


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_change_nothing(unit):
    values = np.array([1.0, 2, 4, 10, 11, 15])
    plain, scaled = (made({"x": values * own}, in_threes(6)) for own in (1, unit))
    assert scaled.report["cost"] == approx(plain.report["cost"])
    for key, figure in plain.utility["columns"]["x"].items():
        assert scaled.utility["columns"]["x"][key] == approx(figure)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["x", "job", "y"], "column_weight": {"job": 3}},
        {"columns": ["x", "job", "y"], "metric": "manhattan"},
        {"columns": ["x", "y"], "metric": "haversine"},
    ],
)
def test_the_solver_would_count_the_same_cost(options):
    generator = np.random.default_rng(0)
    x, y = generator.uniform(-90, 90, (2, 60))
    columns = {"x": x, "y": 2 * y, "job": generator.choice(list("abc"), 60)}
    rows = np.arange(60)
    release = made(columns, in_threes(60), rows[::3], centers="records", **options)
    space = release.features.space()
    expected = link_costs(space, rows, space.points, rows // 3 * 3).sum()
    assert release.report["cost"] == approx(expected)
