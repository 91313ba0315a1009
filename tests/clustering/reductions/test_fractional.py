import math
from collections import Counter
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.clustering.reductions.literal import algorithm_2, arbitrary_weak, links_of
from tests.instances import assert_feasible, figure_one
from weaklb_cli.clustering.reductions.fractional import to_fractional
from weaklb_cli.clustering.solution import Solution


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.fractions(Fraction(1, 12), Fraction(11, 12), max_denominator=12))
def test_any_weak_solution_becomes_feasible_within_the_factor(seed, epsilon):
    problem, weak = arbitrary_weak(seed, mode="fractional", epsilon=epsilon)
    reduced, space = to_fractional(problem, weak), problem.space
    assert_feasible(problem, reduced)
    factor = math.ceil(1 / epsilon) * space.alpha * (space.alpha + 1) + 1
    assert reduced.cost(space) <= factor * weak.cost(space) * (1 + 1e-9)


def test_matches_the_paper_on_every_branch():
    branches = Counter()
    for seed in range(400):
        problem, weak = arbitrary_weak(seed, mode="fractional", shape="cloud", metric="euclidean")
        literal = algorithm_2(problem, weak)
        assert links_of(to_fractional(problem, weak)) == literal.links()
        branches += literal.branches
    expected = {"replace", "close", "reconnect", "make whole", "move", "drop on closing"}
    assert set(branches) == expected


def reduce_two_sites(epsilon):
    """Ten records on each site, and the first center borrows one from the second."""
    problem = figure_one(11, 1, mode="fractional", epsilon=epsilon)
    records, clusters = np.append(np.arange(20), 19), np.repeat([0, 1, 0], [10, 10, 1])
    problem.min_sizes[10] = 10
    return to_fractional(problem, Solution.at_records(problem.space, [0, 10], records, clusters))


def test_a_ninth_is_counted_exactly():
    reduced = reduce_two_sites(Fraction(1, 9))
    assert reduced.partial.sum() == 9
    assert reduced.weights().tolist() == [11, 10]


def test_a_tiny_epsilon_closes_the_lender():
    assert reduce_two_sites(Fraction(1, 10**30)).center_rows.tolist() == [0]
