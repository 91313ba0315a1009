import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from tests.geometry.spaces import KINDS, random_space
from tests.instances import assert_feasible, on_a_line
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.refine import transport
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.refine.transport import Placement, Transport
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.geometry.space import coordinate_space
from weaklb_cli.workers import Workers


def best_assignment(costs, bound, most_links):
    centers, records = costs.shape
    rules = [
        LinearConstraint(np.kron(np.eye(centers), np.ones(records)), bound),
        LinearConstraint(np.kron(np.ones(centers), np.eye(records)), 1, most_links),
    ]
    return milp(costs.ravel(), constraints=rules, bounds=(0, 1)).fun


def placed(space, rows):
    return Placement(space.points[rows], np.array(rows), np.zeros(len(rows)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("mode", "most_links"), [("strict", 1), ("2-weak", 2)])
@pytest.mark.parametrize("bound", [1, 12, 15])
def test_cycles_reach_the_best_assignment_to_fixed_centers(
    monkeypatch, kind, mode, most_links, bound
):
    monkeypatch.setattr(transport, "recenter", lambda problem, solution, *_: solution)
    monkeypatch.setattr(transport, "_SETTLED", -1.0)
    space, costs = random_space(kind, 90, True)
    problem = Problem(space, np.full(90, bound), mode=mode, free_centers=False)
    found = Transport(problem, Workers()).alternate(placed(space, list(range(6))), 12)
    assert_feasible(problem, found.solution)
    assert found.cost == pytest.approx(found.solution.cost(space))
    assert found.cost == pytest.approx(best_assignment(costs[:6], bound, most_links), rel=1e-6)


def test_slices_meet_bounds_that_leave_no_record_spare():
    space = coordinate_space(np.random.default_rng(0).normal(size=(7 * 8573, 2)), squared=True)
    problem = Problem(space, np.full(space.size, 8573), mode="strict")
    one, two = (
        Transport(problem, Workers(threads)).alternate(placed(space, list(range(7))), 8)
        for threads in (1, 2)
    )
    assert one.solution.weights().tolist() == [8573] * 7
    assert one.cost == two.cost < 0.35 * (space.points**2).sum()


def test_crossing_trades_a_cluster_between_regions_when_k_is_full():
    problem = on_a_line([0, 10, 100, 101, 200, 203], 1, max_clusters=4)

    def solution(centers, clusters):
        return Solution.at_records(problem.space, centers, np.arange(6), clusters)

    first = solution([0, 2, 3, 4], [0, 0, 1, 2, 3, 3])
    second = solution([0, 1, 2, 4], [0, 1, 2, 2, 3, 3])
    third = solution([0, 2, 4, 5], [0, 0, 1, 1, 2, 3])
    assert best_of(problem, first, third).cost(problem.space) == 11
    assert best_of(problem, third, second).cost(problem.space) == 4
