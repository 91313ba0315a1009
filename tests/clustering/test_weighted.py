"""Weighted problems against their exact optima."""

from dataclasses import replace

import numpy as np
import pytest

from tests.instances import assert_feasible, instance
from tests.oracle import optimum
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.clustering.rules.population import Population
from weaklb_cli.clustering.solve import solve
from weaklb_cli.geometry.space import HAVERSINE


def weighted(seed, **fields):
    mode = ("strict", "2-weak", "weak", "fractional")[seed % 4]
    problem = instance(seed, mode=mode, size=7 if mode == "fractional" else 9, **fields)
    masses = np.random.default_rng(seed).lognormal(0, 0.3 + seed % 3, problem.size)
    return replace(problem, masses=masses)


@pytest.mark.parametrize("free_centers", [True, False])
@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_lies_between_bound_and_cost(seed, free_centers):
    problem = weighted(seed, free_centers=free_centers)
    outcome, best = solve(problem, Settings()), optimum(problem)
    assert_feasible(problem, outcome.solution)
    assert outcome.bound.value <= best * (1 + 1e-9) + 1e-12
    # On a sphere the oracle's centers may stop at a local optimum.
    is_exact = not (free_centers and problem.space.metric == HAVERSINE)
    assert best <= problem.cost(outcome.solution) * (1 + 1e-6) + 1e-12 or not is_exact
    assert outcome.bound.value <= problem.cost(outcome.solution)


@pytest.mark.parametrize("seed", range(0, 30, 2))
def test_a_least_population_raises_the_bound_only_as_far_as_the_optimum(seed):
    problem = weighted(seed, free_centers=True, squared=True, metric="euclidean")
    rule = Population.of(problem.masses, problem.masses.sum() / (2 + seed % 3))
    problem = replace(problem, rules=(rule,), min_sizes=np.full(problem.size, 1 + seed % 3 // 2))
    outcome = solve(problem, Settings())
    assert_feasible(problem, outcome.solution)
    assert outcome.bound.value <= optimum(problem) * (1 + 1e-9) + 1e-12
