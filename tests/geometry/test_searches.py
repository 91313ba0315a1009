import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from tests.geometry.spaces import KINDS, random_space
from weaklb_cli.clustering.bounds.near_pairs import PairFinder
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry import descent
from weaklb_cli.geometry.descent import improve_neighbours
from weaklb_cli.geometry.neighbours import Index, nearest
from weaklb_cli.geometry.products import neighbours_by_products
from weaklb_cli.geometry.selection import select
from weaklb_cli.geometry.space import (
    coordinate_space,
    cost_matrix,
    sphere_space,
    to_coordinates,
    to_degrees,
)
from weaklb_cli.geometry.tree import build_tree, spatial_order
from weaklb_cli.geometry.walk import Search
from weaklb_cli.workers import Workers

every_space = pytest.mark.parametrize(
    ("kind", "squared"), [(kind, squared) for kind in KINDS for squared in (False, True)]
)


@every_space
def test_costs_match_the_plain_formulas(kind, squared):
    space, costs = random_space(kind, 30, squared)
    assert cost_matrix(space, space.points) == pytest.approx(costs)


def test_points_turn_back_into_what_they_came_from():
    numbers, codes = np.array([[0.5], [-2.0]]), np.array([[4999, 0], [7, 1]])
    space = coordinate_space(numbers, codes, np.array([0.1, 3.0]), squared=True)
    assert [part.tolist() for part in to_coordinates(space, space.points)] == [
        numbers.tolist(),
        codes.tolist(),
    ]
    degrees = np.array([[-33.9, 89.0], [179.9, -0.1]])
    assert np.array(to_degrees(sphere_space(*degrees, squared=False).points)) == pytest.approx(
        degrees
    )


@every_space
@pytest.mark.parametrize("size", [1, 16, 17, 300])
def test_nearest_points_are_those_of_a_full_sort(kind, squared, size):
    space, costs = random_space(kind, size, squared)
    count = min(size, 20)
    found = nearest(space, space.points, count, Workers())
    assert found.costs == pytest.approx(np.sort(costs, axis=1)[:, :count])
    assert found.costs == pytest.approx(np.take_along_axis(costs, found.rows, axis=1))
    assert all(len(set(rows)) == count for rows in found.rows)


@every_space
@pytest.mark.parametrize("in_parties", [False, True])
@pytest.mark.parametrize("visits", [1, 1000])
def test_a_search_finds_what_lies_within_its_reach(kind, squared, in_parties, visits):
    space, costs = random_space(kind, 700, squared)
    search = Search(space, build_tree(space, Workers()), 9, visits)
    found = (
        search.around_own_points(Workers())
        if in_parties
        else search.around(space.points, Workers())
    )
    assert found.costs == pytest.approx(np.take_along_axis(costs, found.rows, axis=1))
    if visits == 1000:
        assert found.reach == pytest.approx(np.sort(costs, axis=1)[:, 8])
    np.put_along_axis(costs, found.rows, np.inf, axis=1)
    assert (found.reach <= costs.min(axis=1) * (1 + 1e-9)).all()


@pytest.mark.parametrize("size", [256, 257, 4096, 5000])
def test_the_shortest_search_finds_each_point_itself_among_ties(size):
    flags = np.random.default_rng(0).random((size, 60)) < 0.1
    space = coordinate_space(flags.astype(float), squared=True)
    found = Search(space, build_tree(space, Workers()), 5, visits=1).around_own_points(Workers())
    assert not found.costs[:, 0].any()


def test_a_table_that_threads_share_is_searched_like_a_small_one():
    numbers = np.random.default_rng(0).normal(size=(70_001, 3))
    space = coordinate_space(numbers, squared=False)
    order = spatial_order(space, Workers(2))
    assert np.array_equal(order, spatial_order(space, Workers(1)))
    index = Index(space.take(order), is_ordered=True)
    expected = KDTree(numbers).query(numbers, 6)[0]
    assert np.allclose(index.nearest(space.points[:500], 6, Workers(2)).costs, expected[:500])
    assert np.allclose(index.own_neighbours(6, Workers(2)).costs, expected[order])


def test_a_search_that_stops_early_says_how_far_it_is_sure():
    space = coordinate_space(np.random.default_rng(0).normal(size=(12_000, 30)), squared=True)
    found = nearest(space, space.points[:50], 8, Workers(), exact=False)
    costs = cost_matrix(space, space.points[:50])
    assert found.costs.sum() < 1.15 * np.sort(costs, axis=1)[:, :8].sum()
    np.put_along_axis(costs, found.rows, np.inf, axis=1)
    assert (found.reach <= costs.min(axis=1)).all()
    assert (found.reach < found.costs[:, -1]).any()


@pytest.mark.parametrize("kind", ["euclidean", "manhattan"])
def test_the_neighbours_of_neighbours_improve_a_search_that_stopped_early(kind, monkeypatch):
    monkeypatch.setattr(descent, "_TASK_SIZE", 500)
    numbers = np.random.default_rng(0).normal(size=(3000, 16))
    space = coordinate_space(numbers, manhattan=kind == "manhattan", squared=False)
    costs, results = cost_matrix(space, space.points), []
    for threads in (1, 2):
        search = Search(space, build_tree(space, Workers()), 12, visits=12)
        found = search.around_own_points(Workers())
        before = found.costs.sum()
        improve_neighbours(space, found, 12, Workers(threads))
        results.append(found.rows)
    exact = np.sort(costs, axis=1)[:, :12].sum()
    assert found.costs.sum() - exact < (before - exact) / 4
    assert np.array_equal(*results)
    assert (np.diff(found.costs) >= 0).all() and (np.diff(np.sort(found.rows)) > 0).all()
    assert np.allclose(found.costs, np.take_along_axis(costs, found.rows, axis=1))
    np.put_along_axis(costs, found.rows, np.inf, axis=1)
    assert (found.reach <= costs.min(axis=1) * (1 + 1e-9)).all()


@every_space
def test_the_reverse_search_lists_exactly_the_records_in_reach(kind, squared):
    space, costs = random_space(kind, 300, squared)
    reach, extras = np.random.default_rng(1).uniform(-0.1, 0.3, (2, 300)) * costs.mean()
    pairs = PairFinder(Index(space), Workers()).find(reach, extras)
    for center, (start, stop) in enumerate(zip(pairs.starts, pairs.stops, strict=True)):
        expected = np.flatnonzero(costs[center] < reach + extras[center])
        assert sorted(pairs.rows[start:stop]) == expected.tolist()
        assert pairs.costs[start:stop] == pytest.approx(costs[center, pairs.rows[start:stop]])


@kernel
def compiled_select(keys, rows, boundary):
    select(keys, rows, boundary)


@given(st.lists(st.integers(0, 5), max_size=40), st.integers(0, 40))
def test_selection_splits_keys_and_keeps_their_rows(values, boundary):
    keys, rows = np.array(values, float), np.arange(len(values), dtype=np.int32)
    compiled_select(keys, rows, boundary)
    assert sorted(keys[:boundary]) == sorted(values)[:boundary]
    assert sorted(rows) == list(range(len(values)))
    assert keys.tolist() == [values[row] for row in rows]


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e150, 0), (1e-150, 0), (1, 1e9)])
@pytest.mark.parametrize("shape", ["cloud", "ties", "outlier"])
def test_products_find_the_exact_neighbours(shape, scale, offset):
    random = np.random.default_rng(0)
    numbers = random.normal(size=(301, 13))
    numbers = numbers.round()[random.integers(150, size=301)] if shape == "ties" else numbers
    numbers[0] *= 1e3 if shape == "outlier" else 1
    space = coordinate_space(
        numbers * scale + offset, random.integers(0, 2, (301, 1)), squared=False
    )
    found, costs = neighbours_by_products(space, 6, Workers(2)), cost_matrix(space, space.points)
    assert np.array_equal(found.costs, np.sort(costs, axis=1)[:, :6])
    assert np.array_equal(np.take_along_axis(costs, found.rows, axis=1), found.costs)


def test_a_hasty_search_misses_nothing_within_its_reach():
    space = coordinate_space(np.random.default_rng(0).normal(size=(2000, 6)), squared=True)
    found = Index(space, haste=3.0).own_neighbours(5, Workers())
    costs = cost_matrix(space, space.points)
    np.put_along_axis(costs, found.rows, np.inf, axis=1)
    assert (costs.min(axis=1) >= found.reach).all()
    assert (costs.min(axis=1) < found.costs[:, -1]).any()
