import numpy as np
import pytest
from scipy.optimize import minimize

from tests.geometry.spaces import KINDS, random_space
from weaklb_cli.geometry.centers import Members, free_centers, record_centers
from weaklb_cli.geometry.space import (
    coordinate_space,
    cost_matrix,
    sphere_space,
    to_coordinates,
    to_degrees,
)
from weaklb_cli.workers import Workers


def one_cluster(amounts):
    records = np.arange(len(amounts))
    return Members.of_links(records, np.zeros_like(records), np.array(amounts, float), 1)


def center_of(space, amounts=None):
    members = one_cluster(np.ones(space.size) if amounts is None else amounts)
    return free_centers(space, members, space.points[:1], Workers(), 200)


def line(*values, **metric):
    return coordinate_space(np.array(values, float)[:, None], **metric)


def test_a_mean_is_weighted_by_the_amounts():
    assert center_of(line(0, 3, 12, squared=True), [1, 1, 0.5])[0, 0] == pytest.approx(3.6)


def test_equal_records_have_exactly_their_value_as_mean():
    assert center_of(line(0.1, 0.1, 0.1, squared=True))[0, 0] == 0.1


@pytest.mark.parametrize("manhattan", [False, True])
def test_a_median_that_is_a_record_is_found_exactly(manhattan):
    assert center_of(line(90, 1, 2, squared=False, manhattan=manhattan))[0, 0] == 2


def test_the_manhattan_median_of_an_even_count_is_no_records_value():
    assert center_of(line(1, 2, 4, 90, squared=False, manhattan=True))[0, 0] == 3


@pytest.mark.parametrize("seed", range(5))
def test_no_optimizer_beats_the_geometric_median(seed):
    space, _ = random_space("euclidean", 7, False, seed)
    numbers, amounts = space.points[:, :5], np.array([1, 1, 1, 1, 1, 0.5, 0.5])
    best = minimize(lambda at: amounts @ np.linalg.norm(numbers - at, axis=1), np.zeros(5)).fun
    assert cost_matrix(space, center_of(space, amounts))[0] @ amounts <= best * (1 + 1e-7)


@pytest.mark.parametrize("squared", [False, True])
def test_a_center_on_the_sphere_crosses_the_date_line(squared):
    space = sphere_space(np.zeros(3), np.array([179.9, -179.9, 179.8]), squared=squared)
    latitude, longitude = to_degrees(center_of(space))
    assert (latitude[0], longitude[0]) == pytest.approx(
        (0, 179.9333 if squared else 179.9), abs=1e-3
    )


def test_a_category_takes_its_heaviest_value():
    codes = np.array([[0], [7], [7], [7], [3], [3]])
    space = coordinate_space(np.zeros((6, 1)), codes, squared=True)
    assert to_coordinates(space, center_of(space))[1].item() == 7
    assert to_coordinates(space, center_of(space, [1, 0.5, 0.5, 0.5, 1, 1]))[1].item() == 3


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_member_whose_bound_is_met_becomes_the_center(kind):
    space, costs = random_space(kind, 9, True)
    totals, bounds = costs.sum(axis=1), np.full(9, 9)
    start, forbidden = totals.argmax(keepdims=True), totals.argmin()
    bounds[forbidden] = 10
    [row] = record_centers(
        space, one_cluster([1] * 9), bounds, np.array([9.0]), start, Workers(), 9
    )
    assert row != forbidden
    assert totals[row] == pytest.approx(np.delete(totals, forbidden).min())
