import numpy as np
import pytest

from tests.instances import instance
from tests.oracle import all_costs
from weaklb_cli.clustering.reductions import nearest_center
from weaklb_cli.workers import Workers


@pytest.mark.parametrize("listed", [1, 6])
@pytest.mark.parametrize("seed", range(25))
def test_neighbour_lists_give_the_same_costs_as_a_search(seed, listed, monkeypatch):
    monkeypatch.setattr(nearest_center, "EXACT_ROWS", 0)
    problem, rows = instance(seed, size=200), np.arange(0, 200, 5)
    problem.index.own_neighbours(listed, Workers())
    assigned = nearest_center.assign_to_nearest(problem, rows, Workers())
    expected = all_costs(problem.space)[rows].min(axis=0)
    assert assigned.link_costs(problem.space) == pytest.approx(expected)
    assert assigned.weights().min() >= 1
