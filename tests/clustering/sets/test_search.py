"""The search for sets against brute force, and the bound that it proves against the optimum."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from tests.instances import MODES, SHAPES, assert_feasible, instance
from tests.oracle import optimum
from weaklb_cli.clustering.bounds.exhaustive import exhaustive_bound
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.effort import plan_effort
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.refine.recombining import recombine
from weaklb_cli.clustering.sets.clumps import Cuts
from weaklb_cli.clustering.sets.pricing import Pricing
from weaklb_cli.clustering.sets.search import find_sets
from weaklb_cli.clustering.sets.sites import Sites
from weaklb_cli.clustering.solve import solve
from weaklb_cli.geometry.space import coordinate_space
from weaklb_cli.workers import Workers

WORKERS = Workers()
SEEDS = st.integers(0, 10**6)


def of_means(seed, **fields):
    fixed = {"shape": SHAPES[seed % 5], "metric": ("euclidean", "categories")[seed // 5 % 2]}
    return instance(seed, squared=True, free_centers=True, **fixed | fields)


def cost_of(space, rows):
    points = space.points[list(rows)]
    modes = [
        np.unique(own, return_counts=True)[1].max()
        for own in points.T[space.numbers : space.columns]
    ]
    return len(rows) * points[:, : space.numbers].var(axis=0).sum() + sum(
        2 * (len(rows) - own) for own in modes
    )


def priced(seed, cut_count):
    """Sites, prices and charges, and every set of B to 2B - 1 records with its cost and charge."""
    problem, random = of_means(seed, size=9), np.random.default_rng(seed)
    sites = Sites.of(problem, WORKERS)
    scales = sites.halves[:, -1] / sites.min_size + 0.01
    prices = scales * random.uniform(-0.3, 3, sites.count)
    groups = sparse.csr_array(1.0 * (random.random((cut_count, sites.count)) < 0.6))
    sizes = (groups @ sites.copies).astype(int)
    cuts = Cuts(groups, sizes, random.integers(2, sites.min_size + 1, cut_count))
    charges = cuts.charges(3 * scales.mean() * random.random(cut_count), sites.min_size)
    sets = []
    for size in range(sites.min_size, 2 * sites.min_size if cut_count else sites.min_size + 1):
        for rows in itertools.combinations(range(9), size):
            own = sites.of_record[list(rows)]
            inside = groups.toarray()[:, own].sum(axis=1).astype(int)
            sets.append(
                (
                    own,
                    cost_of(problem.space, rows)
                    + charges.by_count[np.arange(cut_count), inside].sum(),
                )
            )
    return sites, prices, charges, sets


@settings(max_examples=60)
@given(SEEDS)
def test_the_search_finds_each_sites_most_violated_set(seed):
    sites, prices, charges, sets = priced(seed, 0)
    expected = np.zeros(sites.count)
    for own, cost in sets:
        dearest = own[prices[own].argmax()]
        expected[dearest] = max(expected[dearest], prices[own].sum() - cost)
    assert find_sets(sites, prices, charges, 0.0, 1e9, WORKERS).rebates == pytest.approx(expected)


@settings(max_examples=80)
@given(SEEDS, st.integers(0, 3), st.sampled_from([1, 30, 1e9]))
def test_after_the_rebates_no_set_is_violated_even_if_the_search_is_cut_short(seed, cuts, looks):
    sites, prices, charges, sets = priced(seed, cuts)
    prices = prices - find_sets(sites, prices, charges, 0.0, looks, WORKERS).rebates
    assert min(cost - prices[own].sum() for own, cost in sets) >= -1e-9


def test_set_prices_stay_below_the_optimum_and_come_close():
    shares = []
    for seed in range(40):
        mode = MODES[seed // 2 % 5]
        problem = of_means(
            seed, mode=mode, size=7 if mode == "fractional" else 9, max_clusters=None
        )
        effort, best = plan_effort("normal", 9, 9), optimum(problem)
        effort = replace(effort, bound_pairs=100) if seed % 3 == 0 else effort
        value = Pricing(problem, run_chain(problem, Settings())[0], effort, WORKERS).prove()
        assert value <= best * (1 + 1e-9) + 1e-12, seed
        shares.append(value / best if best else 1)
    assert np.median(shares) > 0.9


@pytest.mark.parametrize("seed", range(20))
def test_a_tiny_table_is_proven_optimal(seed):
    problem = of_means(seed, mode=("strict", "weak")[seed % 2], size=9)
    problem = replace(problem, masses=np.arange(1.0, 10)) if seed % 3 == 0 else problem
    best = optimum(problem)
    assert exhaustive_bound(problem) == pytest.approx(best)
    assert solve(problem, Settings(effort="fast")).bound.value == pytest.approx(best)


@pytest.mark.parametrize("mode", ["strict", "2-weak"])
def test_recombining_takes_a_poor_solution_near_the_bound(mode):
    random = np.random.default_rng(0)
    numbers, codes = random.normal(size=(100, 3)).round(1), random.integers(0, 2, (100, 1))
    rows = np.append(np.arange(100), np.arange(10))
    problem = Problem(
        coordinate_space(numbers[rows], codes[rows], squared=True), np.full(110, 3), mode=mode
    )
    start = finish(problem, run_chain(problem, Settings())[0], WORKERS)
    effort = plan_effort("thorough", 110, 110)
    found = recombine(problem, start, effort, random, WORKERS)
    assert_feasible(problem, found)
    bound = Pricing(problem, found, effort, WORKERS).prove()
    assert bound <= problem.cost(found) < 1.03 * bound < problem.cost(start)
