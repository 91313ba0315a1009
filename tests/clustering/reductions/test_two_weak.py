from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.clustering.reductions.literal import algorithm_1, arbitrary_weak, links_of
from tests.instances import assert_feasible, on_a_line
from weaklb_cli.clustering.reductions.two_weak import to_two_weak
from weaklb_cli.clustering.solution import Solution


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_any_weak_solution_becomes_feasible_within_the_factor(seed):
    problem, weak = arbitrary_weak(seed)
    reduced, space = to_two_weak(problem, weak), problem.space
    assert_feasible(problem, reduced)
    assert reduced.cost(space) <= space.alpha * (space.alpha + 1) * weak.cost(space) * (1 + 1e-9)


def test_matches_the_paper_on_every_branch():
    branches = Counter()
    for seed in range(400):
        problem, weak = arbitrary_weak(seed, shape="cloud", metric="euclidean")
        literal = algorithm_1(problem, weak)
        assert links_of(to_two_weak(problem, weak)) == literal.links()
        branches += literal.branches
    assert set(branches) == {"replace", "take back", "close", "reconnect"}


@pytest.mark.parametrize("seed", range(10))
def test_leaves_a_two_weak_solution_alone(seed):
    problem, weak = arbitrary_weak(seed, most_links=2)
    assert links_of(to_two_weak(problem, weak)) == links_of(weak)


def test_closes_a_center_with_no_record_of_its_own():
    problem = on_a_line([0, 1, 2], [2, 1, 2])
    weak = Solution.at_records(problem.space, [0, 1, 2], [0, 1, 1, 1, 2], [0, 0, 1, 2, 2])
    assert set(links_of(to_two_weak(problem, weak))) == {(0, 0), (1, 0), (1, 2), (2, 2)}


def test_one_record_linked_to_very_many_centers():
    """Work that grew with the square of a record's links would not end here."""
    count = 200_000
    problem, own = on_a_line(np.arange(count + 1), 2), np.arange(count)
    records = np.append(own, np.full(count, count))
    weak = Solution.at_records(problem.space, own, records, np.tile(own, 2))
    reduced = to_two_weak(problem, weak)
    assert np.array_equal(reduced.weights(), np.full(count, 2))
    assert set(np.bincount(reduced.records)) == {1, 2}


def test_replacements_from_a_large_cluster_are_among_the_nearest():
    problem = on_a_line(np.random.default_rng(0).permutation(3000), 10)
    shared, rest = np.arange(10), np.arange(10, 3000)
    records = np.concatenate([shared, shared, shared, rest])
    clusters = np.repeat([0, 1, 2, 1], [10, 10, 10, len(rest)])
    weak = Solution.at_records(problem.space, [0, 1, 2], records, clusters)
    reduced = to_two_weak(problem, weak)
    assert_feasible(problem, reduced)
    assert reduced.link_costs(problem.space)[reduced.clusters == 0].max() < 100
