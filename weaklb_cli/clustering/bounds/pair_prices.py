"""A bound from pairs: every record needs B - 1 partners, and a pair serves both its records.

For any prices u >= 0, the pairs of a solution cost at least
    (B - 1) * sum of u  -  sum over all pairs of max(0, u(x) + u(y) - cost(x, y)),
and `pair_divisors` turns that into a bound on the clusters, for any centers.
"""

import numpy as np

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.clustering.bounds.allowances import safe_difference
from weaklb_cli.clustering.bounds.cluster_sizes import pair_divisors
from weaklb_cli.clustering.bounds.near_pairs import SEARCH_COST, PairFinder, Pairs
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.neighbours import Neighbours
from weaklb_cli.geometry.selection import select
from weaklb_cli.workers import Workers

_MOST_ROUNDS = 6
_SWEEPS = 6
_PARTNER_COST = 200  # The sweeps of a round, per record and partner, in looks at a pair.
_HEADROOM = 1.25


def pair_bound(problem: Problem, found: Neighbours, budget: float, workers: Workers) -> float:
    """Start on the listed neighbours. While `budget` lasts, search for all pairs that can count."""
    size, listed = int(problem.min_sizes.min()), found.costs.shape[1]
    # Below half the reach, a pair that counts is in the list of its dearer record.
    ceilings = found.reach / 2
    prices = np.minimum(found.costs[:, min(size, listed) - 1] / 2, ceilings)
    best = _raise_prices(Pairs.of_neighbours(found), size - 1, prices, ceilings, 1)
    highest = np.inf if problem.borders is None else problem.borders / 2
    round_cost = problem.size * (SEARCH_COST + _PARTNER_COST * size)
    rounds = min(_MOST_ROUNDS, int(budget / round_cost))
    if rounds:
        finder = PairFinder(problem.index, workers)
        found = problem.index.own_neighbours(size, workers)
        prices = np.minimum(found.costs[:, size - 1] / 2, highest)
    for _ in range(rounds):
        ceilings = np.minimum(_HEADROOM * np.maximum(prices, found.costs[:, size - 1] / 4), highest)
        pairs = finder.find(ceilings, ceilings)
        if pairs is None:
            break
        best = max(best, _raise_prices(pairs, size - 1, prices, ceilings, _SWEEPS))
    return float(best / pair_divisors(problem, np.array([float(size)]))[0])


def _raise_prices(
    pairs: Pairs, partners: int, prices: Floats, ceilings: Floats, sweeps: int
) -> float:
    room = int(pairs.lengths.max())
    for _ in range(sweeps):
        _sweep(pairs, partners, prices, ceilings, np.empty(room), np.empty(room, np.int32))
    return safe_difference(partners * prices.sum(), _overpayment(pairs, prices))


@kernel
def _sweep(
    pairs: Pairs, partners: int, prices: Floats, ceilings: Floats, asks: Floats, unused: SmallInts
) -> None:
    """Set each price midway between those at which it overpays `partners` pairs and one more."""
    for record in range(len(prices)):
        count = 0
        for pair in range(pairs.starts[record], pairs.stops[record]):
            asks[count] = pairs.costs[pair] - prices[pairs.rows[pair]]
            count += pairs.rows[pair] != record
        price = ceilings[record]
        if count >= partners:
            select(asks[:count], unused, partners)
            low, high = -np.inf, ceilings[record]
            for ask in asks[:partners]:
                low = max(low, ask)
            for ask in asks[partners:count]:
                high = min(high, ask)
            price = min(price, (low + max(low, high)) / 2)
        prices[record] = max(price, 0.0)


@kernel
def _overpayment(pairs: Pairs, prices: Floats) -> float:
    total = 0.0
    for record in range(len(prices)):
        for pair in range(pairs.starts[record], pairs.stops[record]):
            other = pairs.rows[pair]
            is_dearer = (prices[record] > prices[other]) | (
                (prices[record] == prices[other]) & (record < other)
            )
            total += is_dearer * max(0.0, prices[record] + prices[other] - pairs.costs[pair])
    return total
