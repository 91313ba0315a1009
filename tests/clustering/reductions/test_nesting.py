from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.clustering.reductions.literal import arbitrary_weak, links_of
from tests.instances import assert_feasible
from tests.oracle import all_costs
from weaklb_cli.clustering.reductions.nesting import nest_at_coarse_centers, nest_at_fine_centers
from weaklb_cli.workers import Workers

SEEDS, COUNTS = st.integers(0, 10**6), st.integers(1, 4)


def two_solutions(seed, count):
    """A problem, a random strict solution, and other centers with their cost."""
    problem, fine = arbitrary_weak(seed, most_links=1, mode="strict")
    rows = np.random.default_rng(seed).choice(problem.size, count, replace=False)
    coarse_cost = all_costs(problem.space)[rows].min(axis=0).sum()
    return replace(problem, max_clusters=count), fine, rows, coarse_cost


def assert_merges_whole_clusters(fine, nested):
    assert np.array_equal(fine.records, nested.records)
    assert len(set(zip(fine.clusters, nested.clusters, strict=True))) == fine.cluster_count


@settings(max_examples=150)
@given(SEEDS, COUNTS)
def test_statement_one(seed, count):
    problem, fine, rows, coarse_cost = two_solutions(seed, count)
    space, alpha = problem.space, problem.space.alpha
    problem.min_sizes[:] = fine.weights().min()
    nested = nest_at_coarse_centers(problem, fine, space.points[rows], rows, Workers())
    assert_feasible(problem, nested)
    assert_merges_whole_clusters(fine, nested)
    assert set(nested.center_rows) <= set(rows)
    allowed = (alpha + alpha**2) * fine.cost(space) + alpha**2 * coarse_cost
    assert nested.cost(space) <= allowed * (1 + 1e-9)


@settings(max_examples=150)
@given(SEEDS, COUNTS)
def test_statement_two_keeps_each_centers_own_bound(seed, count):
    problem, fine, rows, coarse_cost = two_solutions(seed, count)
    space, alpha = problem.space, problem.space.alpha
    nested = nest_at_fine_centers(problem, fine, space.points[rows], Workers())
    assert_feasible(problem, nested)
    assert_merges_whole_clusters(fine, nested)
    assert set(nested.center_rows) <= set(fine.center_rows)
    assert all(link in links_of(nested) for link in links_of(fine) if link[1] in nested.center_rows)
    allowed = (alpha**3 + 2 * alpha**2) * fine.cost(space) + (alpha**3 + alpha**2) * coarse_cost
    assert nested.cost(space) <= allowed * (1 + 1e-9)
