from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.instances import assert_feasible, instance
from tests.oracle import all_costs, optimum
from weaklb_cli.clustering.reductions.nearest_center import assign_to_nearest
from weaklb_cli.clustering.reductions.top_up import top_up
from weaklb_cli.workers import Workers


def opening_cost(problem, costs, rows):
    return sum(np.sort(costs[row])[: problem.min_sizes[row]].sum() for row in rows)


@given(st.integers(0, 10**6), st.sets(st.integers(0, 29), min_size=1, max_size=12))
def test_top_up_costs_no_more_than_opening_and_connection(seed, centers):
    problem = instance(seed, mode="weak", size=30, max_clusters=None)
    space, costs, rows = problem.space, all_costs(problem.space), np.array(sorted(centers))
    assigned = assign_to_nearest(problem, rows, Workers())
    weak, opening = top_up(problem, assigned, Workers())
    assert_feasible(problem, weak)
    assert assigned.cost(space) == pytest.approx(costs[rows].min(axis=0).sum())
    assert opening == pytest.approx(opening_cost(problem, costs, assigned.center_rows))
    assert weak.cost(space) <= (opening + assigned.cost(space)) * (1 + 1e-9)

    added = 0.0
    for cluster, row in enumerate(assigned.center_rows):
        inside = assigned.clusters == cluster
        added += np.sort(costs[row, ~inside])[: max(0, problem.min_sizes[row] - inside.sum())].sum()
    assert weak.cost(space) == pytest.approx(assigned.cost(space) + added)


@pytest.mark.parametrize("mode", ["weak", "fractional"])
@pytest.mark.parametrize("seed", range(25))
def test_center_cost_optimum_is_at_most_twice_the_weak_one(seed, mode):
    problem = instance(seed, mode=mode, size=8)
    costs = all_costs(problem.space)
    least = min(
        opening_cost(problem, costs, rows) + costs[list(rows)].min(axis=0).sum()
        for count in range(1, problem.cluster_limit + 1)
        for rows in combinations(range(problem.size), count)
    )
    assert least <= 2 * optimum(problem) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_centers_at_records_lose_at_most_two_alpha(seed):
    problem = instance(seed, mode="weak", size=7, free_centers=True)
    free, at_records = optimum(problem), optimum(replace(problem, free_centers=False))
    assert free * (1 - 1e-6) <= at_records <= 2 * problem.space.alpha * free * (1 + 1e-9)
