import numpy as np
import pytest

from tests.geometry.spaces import KINDS, random_space
from weaklb_cli.clustering.center_costs.few_centers import SwapSearch
from weaklb_cli.clustering.center_costs.local_search import local_search
from weaklb_cli.clustering.center_costs.many_centers import search_lists
from weaklb_cli.clustering.center_costs.opening import nearest_records, opening_costs
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.geometry.neighbours import Index, nearest
from weaklb_cli.geometry.space import coordinate_space
from weaklb_cli.workers import Workers


def total(costs, opening, rows):
    return opening[list(rows)].sum() + costs[list(rows)].min(axis=0).sum()


def best_move(costs, opening, rows, limit):
    rows, everyone = set(rows), range(len(costs))
    options = [rows - {old} | {new} for old in rows for new in everyone]
    options += [rows - {old} for old in rows if len(rows) > 1]
    options += [rows | {new} for new in everyone if len(rows) < limit]
    return min(total(costs, opening, option) for option in options)


def test_opening_costs_are_those_of_the_nearest_records():
    space, costs = random_space("euclidean", 40, True)
    bounds = np.random.default_rng(0).integers(1, 45, 40)
    problem, usable = Problem(space, bounds), np.flatnonzero(bounds <= 40)
    expected = [np.sort(costs[c])[: bounds[c]].sum() if c in usable else np.inf for c in range(40)]
    assert opening_costs(problem, np.arange(40), Workers()) == pytest.approx(expected)
    starts, rows, listed = nearest_records(problem, usable, Workers())
    assert np.diff(starts).tolist() == bounds[usable].tolist()
    assert listed == pytest.approx(costs[np.repeat(usable, bounds[usable]), rows])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("limit", [1, 4, 40])
def test_no_single_move_improves_on_the_search_among_few_centers(kind, limit):
    space, costs = random_space(kind, 40, kind == "euclidean")
    opening = np.sort(costs, axis=1)[:, :4].sum(axis=1)
    search = SwapSearch(space, Index(space).tree(Workers()), opening, np.array([0]), limit)
    search.descend(np.arange(40), 50)
    assert len(search.rows) <= limit
    assert search.cost == pytest.approx(total(costs, opening, search.rows))
    assert search.cost <= best_move(costs, opening, search.rows, limit) * (1 + 1e-9)


@pytest.mark.parametrize("limit", [12, 300])
def test_the_search_over_lists_comes_near_the_full_one(limit):
    space, costs = random_space("euclidean", 300, True)
    opening = np.sort(costs, axis=1)[:, :4].sum(axis=1)
    full = SwapSearch(space, Index(space).tree(Workers()), opening, np.array([0]), limit)
    full.descend(np.arange(300), 50)
    lists = nearest(space, space.points, 10 if limit == 300 else 300, Workers())
    rows = search_lists(lists, opening, np.arange(limit % 300), limit, Workers())
    assert len(rows) <= limit
    assert total(costs, opening, rows) <= 1.05 * full.cost


@pytest.mark.parametrize(("bound", "limit"), [(3, None), (25, None), (1, 400), (500, 400)])
def test_every_far_clump_of_a_larger_table_gets_a_center(bound, limit):
    random = np.random.default_rng(0)
    clumps = np.arange(12_000) % 12
    space = coordinate_space(
        1000.0 * clumps[:, None] + random.normal(size=(12_000, 2)), squared=True
    )
    problem = Problem(space, np.full(12_000, bound), limit)
    rows = local_search(problem, Settings())
    assert len(rows) <= problem.cluster_limit
    assert set(clumps[rows]) == set(range(12))
