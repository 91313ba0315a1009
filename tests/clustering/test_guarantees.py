"""The whole solver against exact optima."""

from functools import cache

import pytest

from tests.instances import MODES, SOLVERS, assert_feasible, figure_one, instance
from tests.oracle import optimum
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.clustering.solve import solve

ROUNDING = 1 + 1e-6


@cache
def solved(seed, mode, squared, free_centers):
    size = None if not free_centers else 6 if mode == "fractional" else 8
    problem = instance(seed, mode=mode, squared=squared, free_centers=free_centers, size=size)
    return problem, optimum(problem)


def has_proof(problem, solver, stages):
    by_solver = solver == "primal-dual" or (solver == "lp-rounding" and not problem.space.squared)
    if problem.mode != "strict":
        return by_solver
    return problem.is_uniform and (by_solver or "nesting" not in [stage.name for stage in stages])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("free_centers", [False, True], ids=["records", "free"])
@pytest.mark.parametrize("squared", [False, True], ids=["median", "means"])
@pytest.mark.parametrize("mode", MODES)
def test_feasible_above_the_bound_and_within_the_factor(mode, squared, free_centers, solver):
    for seed in range(MODES.index(mode), 54, 6):  # Steps of 6 meet every shape and metric.
        problem, best = solved(seed, mode, squared, free_centers)
        outcome = solve(problem, Settings(solver, effort="fast" if seed % 2 else "none"))
        assert_feasible(problem, outcome.solution)
        cost = outcome.solution.cost(problem.space)
        assert outcome.bound.value <= best * ROUNDING + 1e-12, seed
        assert mode == "bicriteria" or best <= cost * ROUNDING + 1e-12, seed
        assert (outcome.guarantee is not None) == has_proof(problem, solver, outcome.stages), seed
        if outcome.guarantee:
            assert cost <= outcome.guarantee.cost * ROUNDING + 1e-12, seed
            assert outcome.guarantee.cost <= outcome.guarantee.factor * best + 1e-12, seed


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("bound", [3, 5, 10])
def test_figure_one_costs_two_links_with_sharing_and_a_whole_site_without(bound, solver):
    for mode, links in [("weak", 2), ("2-weak", 2), ("strict", bound - 1)]:
        problem = figure_one(bound, 7.0, mode=mode)
        assert optimum(problem) == links * 7.0
        assert solve(problem, Settings(solver)).solution.cost(problem.space) == links * 7.0
