"""The cheapest bound: a record pays for being far from the others in its cluster.

A cluster of weight s costs at least the sum, over its records, of their costs to their s - 1
nearest neighbours, divided by `pair_divisor(s)`. Both the cost and s are at least what B implies.
With at most k clusters, the sum of 1/s over the records is at most k, which a price enforces.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, geometric
from weaklb_cli.clustering.bounds.allowances import safe_difference
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.neighbours import Neighbours

_PRICE_SAMPLE = 4000
_PRICES = geometric(1e-3, 1e2, 60)  # In units of the mean reach.


def pair_divisors(problem: Problem, weights: Floats) -> Floats:
    """A cluster of this weight costs at least the sum of its pairs' costs over this number."""
    space = problem.space
    if space.has_means:
        return weights  # With equality, at the mean.
    # By the triangle inequality each link stands in pairs with all the other weight.
    others = weights if problem.mode == "fractional" else np.maximum(weights - 1, 1)
    return space.alpha * others


class _Sizes(NamedTuple):
    """The sizes that a record's cluster may have: those within its list, and the next."""

    sizes: Floats
    shares: Floats  # Of the costs to its neighbours, that it then pays; 0 if B rules the size out.
    endless_share: float  # Of its reach, that it pays as the size grows without end.


def size_bound(problem: Problem, found: Neighbours, least_size: int, limit: int) -> float:
    """For at most `limit` clusters of at least `least_size`."""
    count, listed = found.costs.shape
    sizes = np.append(np.arange(1.0, listed + 1), max(least_size, listed + 1))
    shares = (sizes >= least_size) / (2 * pair_divisors(problem, sizes))
    options = _Sizes(sizes, shares, 0.5 if problem.space.has_means else 0.5 / problem.space.alpha)
    bound = _total(found.costs, found.reach, options, 0.0)
    if limit * least_size < count:
        # Any price gives a true bound, so a sample may choose it.
        stride = max(1, count // _PRICE_SAMPLE)
        costs, reach = found.costs[::stride].copy(), found.reach[::stride].copy()
        prices, share = _PRICES * reach.mean(), limit * len(costs) / count
        price = max(prices, key=lambda price: _total(costs, reach, options, price) - price * share)
        income = _total(found.costs, found.reach, options, price)
        bound = max(bound, safe_difference(income, price * limit))
    return bound


@kernel
def _total(costs: Floats, reach: Floats, options: _Sizes, price: float) -> float:
    """The sum over the records of the least, over all sizes s, of their payment plus price / s."""
    total, listed = 0.0, costs.shape[1]
    for record in range(len(costs)):
        least, summed = reach[record] * options.endless_share, 0.0
        for rank in range(listed + 1):
            if rank < listed:
                summed += min(costs[record, rank], reach[record])
            else:
                # Past the list each costs at least the reach. The total is then monotone in s
                # wherever it is below its limit, so this size or that limit is the least.
                summed += (options.sizes[rank] - listed) * reach[record]
            if options.shares[rank] > 0:
                least = min(least, summed * options.shares[rank] + price / options.sizes[rank])
        total += least
    return total
