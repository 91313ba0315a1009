from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from tests.instances import instance, on_a_line
from tests.oracle import all_costs, optimum
from weaklb_cli.clustering.center_costs.cost_table import build_cost_table
from weaklb_cli.clustering.center_costs.dependent_rounding import (
    prepare_rounding,
    round_keeping_sum,
)
from weaklb_cli.clustering.center_costs.lp_rounding import lp_rounding
from weaklb_cli.clustering.center_costs.relaxation import serve, solve_relaxation
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.workers import Workers

DRAWS = 1500
NOISE = 5 * 0.5 / DRAWS**0.5  # Five standard deviations of a frequency, at the most.


def full_program(table):
    """The optimum of the program with a variable and a row for every pair."""
    facilities, clients = table.connection.shape
    each_pair = sparse.kron(sparse.eye_array(facilities), np.ones((clients, 1)))
    each_client = sparse.kron(np.ones((1, facilities)), sparse.eye_array(clients))
    at_most = [
        [-each_pair, sparse.eye_array(facilities * clients)],
        [np.ones((1, facilities)), None],
    ]
    return linprog(
        np.append(table.opening, table.connection),
        A_ub=sparse.block_array(at_most),
        b_ub=np.append(np.zeros(facilities * clients), table.limit),
        A_eq=sparse.hstack([sparse.csr_array((clients, facilities)), each_client]),
        b_eq=np.ones(clients),
    ).fun


@pytest.mark.parametrize("seed", range(25))
def test_pricing_reaches_the_optimum_of_the_full_program_from_a_poor_start(seed):
    table = build_cost_table(instance(seed, size=80), Workers())
    relaxation = solve_relaxation(table, np.array([0]), Workers())
    expected = pytest.approx(full_program(table), rel=1e-6, abs=1e-9)
    assert relaxation.cost == expected and relaxation.bound == expected
    assert 1 - 1e-6 <= relaxation.shares.sum() <= table.limit + 1e-6


@pytest.mark.parametrize("seed", range(25))
def test_the_weighted_program_is_within_4_25_of_the_weak_optimum(seed):
    problem = instance(seed, mode="weak", squared=False)
    table = build_cost_table(problem, Workers())
    weighted = table._replace(connection=3.25 * table.connection)
    assert solve_relaxation(weighted, np.array([0]), Workers()).cost <= 4.250001 * optimum(problem)


def fractional_solution(seed):
    """Distances, and random shares that add up to a fraction between 1 and 10."""
    random = np.random.default_rng(seed)
    distances = all_costs(instance(seed, size=24, squared=False).space)
    shares = random.random(24) * (random.random(24) < 0.7)
    return distances, np.minimum(1, shares * random.uniform(1, 10) / shares.sum())


@pytest.mark.parametrize("seed", range(0, 25, 6))
def test_rounding_keeps_the_marginals_the_count_and_the_distances(seed):
    distances, shares = fractional_solution(seed)
    rounding = prepare_rounding(distances, np.arange(24), shares)
    # With each copy as a facility of its own, copies that open together are counted apart.
    bundles = [bundle for pair in rounding.pairs for bundle in pair] + rounding.singles
    origin = np.concatenate([bundle.facilities for bundle in bundles])
    weights = np.concatenate([bundle.weights for bundle in bundles])
    copies = iter(range(len(origin)))
    for bundle in bundles:
        bundle.facilities[:] = [next(copies) for _ in bundle.facilities]

    generator = np.random.default_rng(seed)
    draws = [rounding.draw(generator) for _ in range(DRAWS)]
    assert np.bincount(origin, weights, 24) == pytest.approx(shares)
    frequencies = np.bincount(np.concatenate(draws), minlength=len(origin)) / DRAWS
    assert frequencies == pytest.approx(weights, abs=NOISE)
    assert np.bincount(origin, frequencies, 24) == pytest.approx(shares, abs=2 * NOISE)
    assert {len(draw) for draw in draws} <= {np.floor(shares.sum()), np.ceil(shares.sum())}
    mean = np.mean([distances[origin[draw]].min(axis=0) for draw in draws], axis=0)
    assert (mean <= 3.25 * (serve(distances, shares) * distances).sum(axis=0) + 1e-9).all()


def test_paired_bundles_hold_at_least_half_each():
    pairs = []
    for seed in range(100):
        distances, shares = fractional_solution(seed)
        pairs += prepare_rounding(distances, np.arange(24), shares).pairs
    volumes = np.array([bundle.volume for pair in pairs for bundle in pair])
    assert volumes.min() >= 0.5 and volumes.max() <= 1 + 1e-9
    assert (volumes < 0.99).sum() > 20


def test_outcomes_keep_a_whole_sum_and_are_negatively_correlated():
    chances, generator = [0.1] * 10 + [1.0, 0.0, 0.7, 0.3], np.random.default_rng(0)
    outcomes = np.array([round_keeping_sum(chances, generator) for _ in range(DRAWS)], float)
    assert set(outcomes.sum(axis=1)) == {3}
    assert outcomes.mean(axis=0) == pytest.approx(chances, abs=NOISE)
    assert np.triu(np.cov(outcomes.T), 1).max() < 0.02


@pytest.mark.parametrize("seed", range(10))
def test_a_matrix_that_is_no_metric_still_gets_at_most_k_centers(seed):
    problem = instance(seed, size=30, metric="precomputed", squared=False, max_clusters=4)
    noise = np.triu(np.random.default_rng(seed).random((30, 30)) ** 4, 1)
    problem = replace(problem, space=problem.space._replace(matrix=noise + noise.T))
    assert 1 <= len(lp_rounding(problem, Settings()).rows) <= 4


def test_far_clumps_do_not_overwhelm_highs():
    values = np.append(np.arange(41), 1e18 + 256 * np.arange(41))
    choice = lp_rounding(on_a_line(values, 3, max_clusters=2), Settings())
    assert choice.factor == 4.25
    assert choice.rows.tolist() == [20, 61]
