from dataclasses import replace

import numpy as np
import pytest

from tests.geometry.spaces import random_space
from tests.instances import assert_feasible
from weaklb_cli.clustering import stretches
from weaklb_cli.clustering.chain import run_chain
from weaklb_cli.clustering.finishing import finish
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.clustering.refine.bidding import refine_by_bids
from weaklb_cli.clustering.refine.bids import BIDDER, Board, Floor, sweep
from weaklb_cli.clustering.solve import solve
from weaklb_cli.geometry.space import coordinate_space
from weaklb_cli.workers import Workers


@pytest.mark.parametrize("seed", range(5))
def test_a_sweep_moves_records_as_a_plain_one_does(seed):
    random, count, size = np.random.default_rng(seed), 20, 6
    space = coordinate_space(random.normal(size=(count * size, 3)), squared=True)
    homes, points = np.repeat(np.arange(count), size), space.points
    rivals = ((np.arange(count)[:, None] + np.arange(count)) % count).astype(np.int32)
    bidders = np.zeros(count, BIDDER)
    bidders["size"] = bidders["mass"] = size
    bidders["price"], bidders["slope"] = random.random(count), 0.3
    centers, seats = points.reshape(count, size, -1).mean(axis=1), np.zeros(len(homes), np.int32)
    starts = np.arange(count + 1) * size
    floor = Floor(space, np.ones(len(homes)), starts, rivals, seats, centers, bidders, size)
    sweep(floor, Board.of(floor), np.arange(count), 1, False)
    found = rivals[homes, seats]

    def total(homes):
        sizes = np.bincount(homes, minlength=count)
        bids = bidders["price"][:, None] + 0.3 * (size - np.arange(1, 99) + 0.5)
        paid = (np.maximum(bids, 0) * (np.arange(1, 99) <= sizes[:, None])).sum()
        return sum(points[homes == own].var(axis=0).sum() * sizes[own] for own in set(homes)) - paid

    for record in range(len(homes)):
        if (homes == homes[record]).sum() > 1:
            options = (
                np.where(np.arange(len(homes)) == record, own, homes) for own in range(count)
            )
            homes = min(options, key=total)
    assert found.tolist() == homes.tolist()
    assert centers[found[0]] == pytest.approx(points[found == found[0]].mean(axis=0))


@pytest.mark.parametrize("kind", ["euclidean", "categories", "ties"])
@pytest.mark.parametrize(("mode", "has_masses"), [("strict", False), ("2-weak", True)])
def test_bidding_meets_the_bound_at_less_cost_on_any_threads(kind, mode, has_masses):
    space, _ = random_space(kind, 1500, True)
    masses = np.random.default_rng(0).lognormal(0, 2, 1500) if has_masses else None
    problem = Problem(space, np.full(1500, 12), mode=mode, masses=masses)
    start = run_chain(problem, Settings())[0]
    one, three = (
        finish(problem, refine_by_bids(problem, start, 4, np.random.default_rng(0), own), own)
        for own in (Workers(1), Workers(3))
    )
    assert_feasible(problem, one)
    assert np.array_equal(one.centers, three.centers)
    assert problem.cost(one) < problem.cost(finish(problem, start, Workers())) or kind == "ties"


def test_far_apart_clumps_end_with_as_many_clusters_as_they_can_fill():
    random, sizes = np.random.default_rng(0), [399, 401, 620, 380, 1219]
    numbers = random.normal(size=(sum(sizes), 4)) + 100 * np.repeat(np.arange(5), sizes)[:, None]
    problem = Problem(coordinate_space(numbers, squared=True), np.full(len(numbers), 20))
    found = refine_by_bids(problem, run_chain(problem, Settings())[0], 4, random, Workers())
    assert found.link_costs(problem.space).max() < 100


@pytest.mark.parametrize("size", [4200, 4700])
def test_stretches_cost_little_more_and_keep_a_true_bound(size, monkeypatch):
    space = coordinate_space(np.random.default_rng(0).normal(size=(size, 3)), squared=True)
    problem, settings = Problem(space, np.full(size, 4)), Settings(effort="fast")
    whole = solve(problem, settings)
    monkeypatch.setattr(stretches, "STRETCH", 1024)
    parts = solve(problem, replace(settings, workers=Workers(2)))
    assert_feasible(problem, parts.solution)
    best = problem.cost(whole.solution)
    assert 0.4 * best < parts.bound.value < best < problem.cost(parts.solution) < 1.1 * best
