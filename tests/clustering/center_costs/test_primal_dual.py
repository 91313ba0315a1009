from dataclasses import replace

import numpy as np
import pytest

from tests.instances import instance, on_a_line
from tests.oracle import optimum
from weaklb_cli.clustering.center_costs.cost_table import build_cost_table
from weaklb_cli.clustering.center_costs.dual_ascent import dual_ascent, sort_clients
from weaklb_cli.clustering.center_costs.primal_dual import (
    DISCOUNTS,
    SLACK,
    primal_dual,
    round_bipoint,
    search_price,
)
from weaklb_cli.clustering.problem import Settings
from weaklb_cli.workers import Workers


def ascend_in_small_steps(costs, opening, step):
    offers, is_active = np.zeros(costs.shape[1]), np.ones(costs.shape[1], bool)
    while is_active.any():
        offers[is_active] += step
        is_paid = np.maximum(0, offers - costs).sum(axis=1) >= opening
        is_active &= ~(costs[is_paid] <= offers).any(axis=0)
    return offers


@pytest.mark.parametrize("seed", range(10))
def test_offers_are_those_of_a_slow_ascent(seed):
    random = np.random.default_rng(seed)
    costs, opening = random.random((8, 12)), random.random(8)
    offers = dual_ascent(sort_clients(costs), opening)[1]
    assert offers == pytest.approx(ascend_in_small_steps(costs, opening, 1e-4), abs=2e-3)


@pytest.mark.parametrize("price", [0, 0.01, 1])
@pytest.mark.parametrize("seed", range(50))
def test_offers_are_dual_feasible_and_pay_for_the_solution(seed, price):
    problem = instance(seed, size=40)
    table = build_cost_table(problem, Workers())
    costs, opening = table.connection, table.opening / 6 + price * table.connection.mean()
    opened, offers = dual_ascent(sort_clients(costs), opening)
    payments = np.maximum(0, offers - costs)
    assert (payments.sum(axis=1) <= opening + 1e-9 * offers.sum()).all()
    assert (payments[opened] > 0).sum(axis=0).max() <= 1
    loss = 3**problem.space.alpha
    paid = costs[opened].min(axis=0).sum() + loss * opening[opened].sum()
    assert paid <= loss * offers.sum() * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(100))
def test_bipoint_rounding_meets_the_expected_cost(seed):
    problem, random = instance(seed, size=30), np.random.default_rng(seed)
    fewer, limit, more = np.sort(random.choice(np.arange(1, 15), 3, replace=False))
    table = build_cost_table(replace(problem, max_clusters=int(limit)), Workers())
    few, many = (np.sort(random.choice(30, count, replace=False)) for count in (fewer, more))
    opened = round_bipoint(table, few, many)

    def weighted(chosen):
        connection = table.connection[chosen].min(axis=0).sum()
        return table.opening[chosen].sum() + 2**problem.space.alpha * connection

    share = (more - limit) / (more - fewer)
    assert len(opened) <= limit
    assert table.total(opened) <= (share * weighted(few) + (1 - share) * weighted(many)) * 1.000001


@pytest.mark.parametrize("seed", range(50))
def test_the_search_proves_its_factor_against_a_true_bound(seed):
    problem = instance(seed, mode="weak", max_clusters=1 + seed % 4)
    table, discount = build_cost_table(problem, Workers()), DISCOUNTS[problem.space.alpha]
    search = search_price(table, sort_clients(table.connection), discount, SLACK, Workers())
    assert search.is_settled and len(search.opened) <= problem.max_clusters
    assert search.bound <= optimum(problem) * (1 + 1e-9)
    assert table.total(search.opened) <= (discount + 1 + SLACK) * search.bound * (1 + 1e-9)


def test_far_clumps_do_not_drown_the_costs():
    values = [0, 1, 2, 9, 1e12, 1e12 + 1, 1e12 + 2]
    choice = primal_dual(on_a_line(values, 1, squared=True, max_clusters=2), Settings())
    assert choice.factor == 37.01
    assert 56 <= choice.ceiling <= 37.01 * 56  # The optimum has centers at 2 and 1e12 + 1.
    assert [row < 4 for row in choice.rows] == [True, False]
