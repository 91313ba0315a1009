"""A table of one number is solved exactly."""

from fractions import Fraction

import numpy as np
import pytest

from tests.instances import assert_feasible, on_a_line
from tests.oracle import optimum
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.clustering.single_column import best_runs, least_cost
from weaklb_cli.clustering.solve import solve
from weaklb_cli.workers import Workers


def line(seed, size, **fields):
    """Skewed values, with ties for every other seed."""
    random = np.random.default_rng(seed)
    values = np.exp(random.normal(size=size)).round(6 * (seed % 2))
    return on_a_line(values, 1 + seed % 5, **fields)


@pytest.mark.parametrize("mode", ["weak", "2-weak", "strict"])
@pytest.mark.parametrize("squared", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_runs_reach_the_optimum(seed, squared, mode):
    problem = line(seed, 7 if squared else 12, mode=mode, squared=squared, free_centers=squared)
    solution = finish(problem, best_runs(problem), Workers())
    assert_feasible(problem, solution)
    assert solution.cost(problem.space) == pytest.approx(optimum(problem))
    assert least_cost(problem) == pytest.approx(optimum(problem))


@pytest.mark.parametrize("seed", range(10))
def test_the_weak_optimum_bounds_fractional(seed):
    problem = line(seed, 9, mode="fractional", epsilon=Fraction(1, 3))
    assert least_cost(problem) <= optimum(problem) + 1e-12


@pytest.mark.parametrize("mode", ["2-weak", "strict"])
def test_a_run_proves_its_own_optimality(mode):
    problem = line(3, 5000, mode=mode, squared=True, free_centers=True)
    outcome = solve(problem, Settings(effort="fast"))
    assert outcome.bound.value <= outcome.solution.cost(problem.space)
    assert outcome.bound.value == pytest.approx(outcome.solution.cost(problem.space))


def test_runs_give_way_to_k():
    problem = on_a_line(range(600), 100, max_clusters=5, squared=True, free_centers=True)
    outcome = solve(problem, Settings(effort="fast"))
    assert_feasible(problem, outcome.solution)
    assert outcome.bound.is_loose


@pytest.mark.parametrize("seed", range(5))
def test_a_fractional_solution_keeps_its_epsilon_when_nothing_is_shared(seed):
    problem = line(seed, 300, mode="fractional", epsilon=Fraction(1, 2), free_centers=True)
    assert solve(problem, Settings(effort="fast")).solution.epsilon == Fraction(1, 2)
