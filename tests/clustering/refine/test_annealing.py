"""Every price that the annealer works with is checked against a recount from scratch."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from tests.geometry.spaces import KINDS, random_space
from tests.instances import assert_feasible, diverse
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.finishing import recenter
from weaklb_cli.clustering.mending import mend
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.refine.annealing import Annealer
from weaklb_cli.clustering.refine.block_ledgers import Bookkeeper
from weaklb_cli.clustering.refine.blocks import cut_into_blocks
from weaklb_cli.clustering.refine.crossover import best_of
from weaklb_cli.clustering.refine.moves import Trial
from weaklb_cli.clustering.refine.sweeps import anneal
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.workers import Workers

MODES = {"strict": None, "2-weak": None, "fractional": Fraction(1, 3)}


def started(kind, mode, *, squared=True, free=True, size=60, **fields):
    space, _ = random_space(kind, size, squared)
    free = free and kind != "precomputed"
    sizes = np.full(size, 4) if free else np.random.default_rng(0).integers(2, 7, size)
    problem = Problem(space, sizes, mode=mode, epsilon=MODES[mode], free_centers=free, **fields)
    solution = mend(problem, run_chain(problem, Settings())[0], np.random.default_rng(0), Workers())
    return problem, recenter(problem, solution, Workers(), 1)


def opened(problem, solution, room):
    books = Bookkeeper(problem, problem.index.own_neighbours(12, Workers()), 12)
    books.begin_round(solution)
    return books, books.open(solution, 0, room)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"ties"}))
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("squared", "free"), [(True, True), (False, True), (True, False)])
def test_each_move_changes_the_cost_by_its_price(kind, mode, squared, free):
    problem, solution = started(kind, mode, squared=squared, free=free)
    books, ledger = opened(problem, solution, 10)
    trial, cost, changes, counts = Trial.of(ledger), solution.cost(problem.space), 0, set()
    for seed in range(1, 61):
        # Alternately about one proposal, and a whole hot sweep with every kind of move.
        ledger.records["attention"] = 1 / 30 if seed % 2 else 8
        price = anneal(ledger, trial, np.array([2.0]), seed)
        solution = books.close(ledger)
        assert solution.cost(problem.space) == pytest.approx(cost + price)
        cost, changes = cost + price, changes + (price != 0)
        counts.add(solution.cluster_count)
    assert changes >= 20 and len(counts) > 1
    if not problem.free_centers:
        assert np.array_equal(solution.centers, problem.space.points[solution.center_rows])
    assert_feasible(problem, solution)


@pytest.mark.parametrize("mode", MODES)
def test_means_follow_their_members(mode):
    problem, solution = started("euclidean", mode)
    books, ledger = opened(problem, solution, 10)
    anneal(ledger, Trial.of(ledger), np.ones(50), 0)
    solution = books.close(ledger)
    assert solution.centers == pytest.approx(recenter(problem, solution, Workers(), 1).centers)


@pytest.mark.parametrize("mode", MODES)
def test_no_move_goes_uphill_when_cold(mode):
    problem, solution = started("categories", mode)
    _, ledger = opened(problem, solution, 10)
    prices = [anneal(ledger, Trial.of(ledger), np.zeros(1), seed) for seed in range(20)]
    assert max(prices) <= 0 and sum(prices) < 0


@pytest.mark.parametrize("mode", MODES)
def test_blocks_keep_k_and_diversity_whatever_the_threads(mode):
    sensitive = np.random.default_rng(0).integers(0, 4, 800)
    problem, solution = started(
        "euclidean", mode, size=800, max_clusters=170, **diverse(sensitive, 3)
    )
    one, two = (
        Annealer(problem, 12, np.random.default_rng(0), Workers(threads)).cool(solution, 0.2, 60)
        for threads in (1, 2)
    )
    assert_feasible(problem, one)
    assert one.cost(problem.space) < solution.cost(problem.space)
    assert np.array_equal(one.centers, two.centers) and np.array_equal(one.records, two.records)


def test_blocks_hold_each_cluster_once():
    problem, solution = started("euclidean", "2-weak")
    blocks = cut_into_blocks(problem.space, solution, 2, np.random.default_rng(0))
    assert len(blocks) == 4
    assert_feasible(problem, Solution.join(blocks))
    assert Solution.join(blocks).cost(problem.space) == pytest.approx(solution.cost(problem.space))


@pytest.mark.parametrize("seed", range(10))
def test_crossing_two_solutions_keeps_k_and_costs_no_more_than_either(seed):
    problem, start = started("ties" if seed % 2 else "euclidean", "2-weak", size=200)
    annealer = Annealer(problem, 12, np.random.default_rng(seed), Workers())
    start = annealer.cool(start, 0.2, 20)
    first, second = annealer.cool(start, 0.03, 2), annealer.cool(start, 0.03, 2)
    problem = replace(problem, max_clusters=max(first.cluster_count, second.cluster_count))
    crossed = best_of(problem, first, second)
    assert_feasible(problem, crossed)
    assert (
        crossed.cost(problem.space)
        <= min(each.cost(problem.space) for each in (first, second)) + 1e-9
    )
