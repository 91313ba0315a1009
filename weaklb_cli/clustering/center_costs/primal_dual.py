"""Jain and Vazirani's algorithm for at most k centers, with opening costs.

A price on every facility stands in for the limit k. A search finds two nearly equal prices at which
too few and too many open, and rounding mixes the two solutions. docs/method.md proves the factor.
"""

import itertools
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Ints
from weaklb_cli.clustering.center_costs.choice import Choice
from weaklb_cli.clustering.center_costs.cost_table import CostTable, build_cost_table
from weaklb_cli.clustering.center_costs.dual_ascent import SortedClients, dual_ascent, sort_clients
from weaklb_cli.clustering.problem import Problem, Settings
from weaklb_cli.workers import Workers

# By alpha: the loss of the ascent (3 or 9) times that of the rounding (2 or 4). Dividing the
# opening costs by it gives the factor discount + 1 against the weak optimum.
DISCOUNTS = {1: 6, 2: 36}
SLACK = 0.01  # Added to the factor, as the two prices never meet.
_PLAIN_SLACK = 0.1  # For the search that claims no factor.
_MOST_HALVINGS = 60


class Run(NamedTuple):
    price: float
    opened: Ints
    bound: float  # At most the weak optimum.


class Search(NamedTuple):
    opened: Ints
    bound: float
    is_settled: bool  # The prices came within the slack, so the proof applies.


def primal_dual(problem: Problem, settings: Settings) -> Choice:
    workers, discount = settings.workers, DISCOUNTS[problem.space.alpha]
    table = build_cost_table(problem, workers)
    near = sort_clients(table.connection)
    search = search_price(table, near, discount, SLACK, workers)
    opened = search.opened
    if table.opening.any():
        # The discount is for the proof. Full opening costs nearly always give a cheaper solution.
        plain = search_price(table, near, 1, _PLAIN_SLACK, workers)
        opened = min(opened, plain.opened, key=table.total)
    if not search.is_settled:
        return Choice(table.rows[opened])
    factor = discount + 1 + SLACK
    return Choice(table.rows[opened], factor, ceiling=factor * search.bound)


def search_price(
    table: CostTable, near: SortedClients, discount: float, slack: float, workers: Workers
) -> Search:
    """At most k facilities, from ascents with opening costs f / discount + price."""
    limit, ascents = table.limit, itertools.count()

    def run(price: float) -> Run:
        workers.progress("Searching the price of a center", 1 - 0.9 ** next(ascents))
        opened, offers = dual_ascent(near, table.opening / discount + price)
        bound = (offers.sum() - price * limit) / (1 + 1 / discount)
        return Run(price, table.in_use(opened), float(bound))

    many = run(0.0)
    if len(many.opened) <= limit:
        return Search(many.opened, many.bound, is_settled=True)
    # From below, because a price far above the optimum would drown the costs in rounding.
    least_cost = float(near.costs.min(where=near.costs > 0, initial=np.inf))
    while len((few := run(max(4 * many.price, many.bound / limit, least_cost))).opened) > limit:
        many = few

    for _ in range(_MOST_HALVINGS):
        if len(few.opened) == limit:
            return Search(few.opened, few.bound, is_settled=True)
        bound = max(few.bound, many.bound)
        miss = min(limit - len(few.opened), len(many.opened) - limit)
        if is_settled := discount * miss * (few.price - many.price) <= slack * bound:
            break
        middle = run((few.price + many.price) / 2)
        few, many = (middle, many) if len(middle.opened) <= limit else (few, middle)
    return Search(round_bipoint(table, few.opened, many.opened), bound, is_settled)


def round_bipoint(table: CostTable, few: Ints, many: Ints) -> Ints:
    """At most k facilities, from a solution with fewer and one with more.

    Jain and Vazirani open either `few` or its image in `many`, and the rest of k from `many`, all
    at random. Their bound on the cost is linear in these choices, so taking the best of them meets
    it for certain.
    """
    image = np.unique(many[table.connection[np.ix_(many, table.rows[few])].argmin(axis=0)])
    padding = np.setdiff1d(many, image)[: len(few) - len(image)]
    image = np.union1d(image, padding)
    options = [_fill_up(table, base, many) for base in (few, image)]
    return table.in_use(min(options, key=table.total))


def _fill_up(table: CostTable, base: Ints, many: Ints) -> Ints:
    """Add the members of `many` that save most, counting each client only for its own member."""
    costs = table.connection[many]
    gains = np.maximum(0, table.connection[base].min(axis=0) - costs.min(axis=0))
    savings = np.bincount(costs.argmin(axis=0), gains, len(many)) - table.opening[many]
    best = np.argsort(-savings, kind="stable")[: table.limit - len(base)]
    return np.union1d(base, many[best[savings[best] > 0]])
