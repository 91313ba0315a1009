"""Each bound on its own, against the exact optimum."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.geometry.spaces import matrix_space
from tests.instances import MODES, instance, on_a_line
from tests.oracle import optimum
from weaklb_cli.clustering.bounds import near_pairs
from weaklb_cli.clustering.bounds.cluster_sizes import size_bound
from weaklb_cli.clustering.bounds.dealt_blocks import block_bound
from weaklb_cli.clustering.bounds.distinct import distinct_bound
from weaklb_cli.clustering.bounds.guessed_prices import _overpayment, guessed_bound
from weaklb_cli.clustering.bounds.pair_prices import pair_bound
from weaklb_cli.clustering.bounds.projection import projection_bound
from weaklb_cli.clustering.bounds.record_prices import record_bound
from weaklb_cli.clustering.bounds.spectrum import spectrum_bound
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.solve import solve
from weaklb_cli.geometry import neighbours
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.reach import cell_reaches
from weaklb_cli.geometry.space import PRECOMPUTED, coordinate_space, cost_matrix
from weaklb_cli.geometry.tree import build_tree
from weaklb_cli.workers import Workers

WORKERS = Workers()


@cache
def solved(seed, free_centers):
    mode = MODES[seed // 3 % len(MODES)]
    problem = instance(seed, mode=mode, free_centers=free_centers, size=7 if free_centers else None)
    return problem, optimum(problem)


def bounds_for_any_centers(problem):
    size = int(problem.min_sizes.min())
    for listed in (2, problem.size):
        found = nearest(problem.space, problem.space.points, listed, WORKERS)
        yield f"sizes {listed}", size_bound(problem, found, size, problem.cluster_limit)
        for budget in (0, 1e9) if size > 1 else ():
            yield f"pairs {listed} {budget}", pair_bound(problem, found, budget, WORKERS)
    yield "distinct", distinct_bound(problem, WORKERS)
    if problem.space.metric != PRECOMPUTED:
        yield "blocks", block_bound(problem, WORKERS, 4)
        yield "projection", projection_bound(problem, WORKERS)
    if problem.space.has_means:
        yield "guessed", guessed_bound(problem, run_chain(problem, Settings())[0], 1e9, WORKERS)
    if problem.space.has_means and problem.most_clusters <= problem.space.numbers:
        yield "spectrum", spectrum_bound(problem)


@pytest.mark.parametrize("free_centers", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_no_bound_exceeds_the_optimum(seed, free_centers):
    problem, best = solved(seed, free_centers)
    for name, value in bounds_for_any_centers(problem):
        assert value <= best * (1 + 1e-9) + 1e-12, name


def test_record_prices_stay_below_the_optimum_and_come_close():
    shares = []
    for seed in range(50):
        problem, best = solved(seed, False)
        value = record_bound(problem, run_chain(problem, Settings())[0], 1e9, WORKERS)
        assert value <= best * (1 + 1e-9) + 1e-12
        shares.append(value / best if best else 1)
    assert np.median(shares) > 0.95


@pytest.mark.parametrize("seed", range(10))
def test_a_matrix_that_is_no_metric_still_gets_a_true_bound(seed):
    halves = np.triu(np.random.default_rng(seed).random((9, 9)) ** 4, 1)
    space = matrix_space(halves + halves.T, squared=False)
    problem = Problem(space, np.full(9, 3), free_centers=False, is_metric=False)
    assert 0 < solve(problem, Settings(effort="fast")).bound.value <= optimum(problem)


@pytest.mark.parametrize("seed", range(20))
def test_the_shares_of_two_cells_add_up_to_a_bound_for_both(seed):
    problem = instance(seed, size=10, free_centers=True, metric="euclidean", max_clusters=None)
    order = np.argsort(problem.space.points[:, 0])
    costs = cost_matrix(problem.space, problem.space.points)
    total = 0.0
    for inside, outside in ((order[:5], order[5:]), (order[5:], order[:5])):
        cell = replace(problem.take(inside), borders=costs[inside][:, outside].min(axis=1))
        total += solve(cell, Settings(effort="fast")).bound.value
    assert total <= optimum(problem) + 1e-12


def test_a_matrix_with_too_many_pairs_to_list_gets_a_positive_bound(monkeypatch):
    monkeypatch.setattr(near_pairs, "_MOST_PAIRS", 2000)
    halves = np.triu(np.random.default_rng(0).random((100, 100)), 1)
    space = matrix_space(halves + halves.T, squared=False)
    problem = Problem(space, np.full(100, 3), 1, free_centers=False, is_metric=False)
    assert 0 < solve(problem, Settings(effort="fast")).bound.value <= space.matrix.sum(axis=0).min()


def test_the_pass_over_the_tree_counts_each_overpaid_pair_once():
    space = coordinate_space(np.random.default_rng(0).normal(size=(700, 3)).round(1), squared=True)
    tree, prices = build_tree(space, WORKERS), np.random.default_rng(1).random(700)
    last_places = cell_reaches(tree, 1.0 * np.argsort(tree.order))
    arguments = cell_reaches(tree, prices), last_places, np.arange(700), np.empty(128, int)
    overpaid = np.maximum(prices + prices[:, None] - cost_matrix(space, space.points), 0)
    assert _overpayment(space, tree, *arguments)[0] == pytest.approx(np.triu(overpaid, 1).sum())


def test_pair_prices_are_exact_for_far_apart_clusters_of_the_least_size():
    problem = on_a_line([0, 1, 2, 100, 101, 102], 3, squared=True, free_centers=True)
    found = nearest(problem.space, problem.space.points, 3, WORKERS)
    assert pair_bound(problem, found, 1e9, WORKERS) == pytest.approx(4)


@pytest.mark.parametrize("offset", [0, 1e15])
@pytest.mark.parametrize(("limit", "best"), [(1, 8 * (9 + 4 + 1)), (2, 8 * (4 + 1))])
def test_principal_axes_are_exact_for_the_corners_of_a_box(limit, best, offset):
    corners = np.array([*itertools.product([-3, 3], [-2, 2], [-1, 1])]) + offset
    problem = Problem(coordinate_space(corners, squared=True), np.full(8, 2), limit)
    assert spectrum_bound(problem) == pytest.approx(best)


@pytest.mark.parametrize(
    ("values", "bound", "limit"),
    [([0] * 5000 + [1] * 60, 100, None), ([0] * 5000 + [1, 2], 1, 2), ([0, 1, 2] * 2000, 5, 2)],
)
def test_duplicates_leave_a_positive_bound(values, bound, limit):
    problem = on_a_line(values, bound, squared=True, free_centers=True, max_clusters=limit)
    outcome = solve(problem, Settings(effort="fast"))
    assert 0 < outcome.bound.value <= outcome.solution.cost(problem.space)


@pytest.mark.parametrize(("few", "method"), [(10**6, "pair prices"), (0, "projections")])
def test_a_wide_table_gets_exact_neighbours_where_products_are_quick(few, method, monkeypatch):
    monkeypatch.setattr(neighbours, "_FEW_VALUES", few)
    space = coordinate_space(np.random.default_rng(0).normal(size=(16_000, 24)), squared=True)
    outcome = solve(Problem(space, np.full(16_000, 5)), Settings(effort="none", table_size=10**7))
    assert 0 < outcome.bound.value <= outcome.solution.cost(space)
    assert (outcome.bound.method, outcome.bound.is_loose) == (method, True)
