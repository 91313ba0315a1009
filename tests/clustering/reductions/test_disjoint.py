import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.instances import assert_feasible, instance, on_a_line
from weaklb_cli.clustering.reductions.disjoint import to_disjoint
from weaklb_cli.workers import Workers


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sets(st.integers(0, 59), min_size=1))
def test_any_centers_give_a_strict_solution(seed, centers):
    problem = instance(seed, mode="strict", size=60, max_clusters=None)
    solution = to_disjoint(problem, np.array(sorted(centers)), Workers())
    assert_feasible(problem, solution)
    assert set(solution.center_rows) <= centers


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 0, 0, 0, 0, 0, 10, 10], [0, 0, 0, 0, 0, 1, 1, 1]),  # One loan beats moving two.
        ([0, 0, 0, 0, 0, 0, 0, 10], [0] * 8),  # Moving one beats two loans.
        ([0, 0, 0, 10, 10], [0] * 5),  # There is nothing to lend.
    ],
)
def test_a_short_cluster_borrows_or_closes_whichever_is_cheaper(values, expected):
    problem = on_a_line(values, 3, mode="strict")
    solution = to_disjoint(problem, np.array([0, len(values) - 1]), Workers())
    assert sorted(solution.clusters) == expected


def test_the_smallest_closes_first_and_saves_its_neighbour():
    problem = on_a_line([0, 0, 1, 10, 10, 10], 3, mode="strict")
    assert to_disjoint(problem, np.array([0, 2, 3]), Workers()).center_rows.tolist() == [0, 3]


@pytest.mark.parametrize("bound", [50, 999, 2000])
def test_far_too_many_centers_take_several_rounds(bound):
    problem = instance(0, mode="strict", size=2000, min_sizes=np.full(2000, bound), shape="cloud")
    solution = to_disjoint(problem, np.arange(2000), Workers())
    assert solution.weights().min() >= bound
    assert solution.cluster_count >= 1000 // bound
