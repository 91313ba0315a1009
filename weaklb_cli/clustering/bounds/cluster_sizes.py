"""The cheapest bound: a record pays for being far from the others in its cluster.

A cluster of weight s costs at least the sum, over its records, of their costs to their s - 1
nearest neighbours, divided by `pair_divisor(s)`. Both the cost and s are at least what B implies.
With at most k clusters, the sum of 1/s over the records is at most k, which a price enforces.
"""

import numpy as np

from weaklb_cli.arrays import Floats
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.neighbours import Neighbours
from weaklb_cli.geometry.space import EUCLIDEAN

_PRICE_SAMPLE = 4000
_PRICE_STEPS = 40


def pair_divisors(problem: Problem, weights: Floats) -> Floats:
    """A cluster of this weight costs at least the sum of its pairs' costs over this number."""
    space = problem.space
    if space.squared and space.metric == EUCLIDEAN:
        return weights  # With equality, at the mean.
    # By the triangle inequality each link stands in pairs with all the other weight.
    others = weights if problem.mode == "fractional" else np.maximum(weights - 1, 1)
    return space.alpha * others


def size_bound(problem: Problem, found: Neighbours, least_size: int, limit: float) -> float:
    """For clusters of at least `least_size`, of which there are at most `limit`."""
    listed = found.costs.shape[1]
    sizes = np.append(np.arange(1.0, listed + 1), max(least_size, listed + 1))
    shares = 1 / (2 * pair_divisors(problem, sizes))
    endless = 1 / (2 * pair_divisors(problem, np.array([1e18]))[0] / 1e18)
    terms = (sizes, shares, endless, float(least_size))
    price = 0.0
    if limit * least_size < len(found.costs):
        stride = max(1, len(found.costs) // _PRICE_SAMPLE)
        costs, reach = found.costs[::stride].copy(), found.reach[::stride].copy()
        share = limit * len(costs) / len(found.costs)
        prices = np.geomspace(1e-3, 1e2, _PRICE_STEPS) * reach.mean()
        price = max(prices, key=lambda price: _total(costs, reach, *terms, price) - price * share)
    unpriced = _total(found.costs, found.reach, *terms, 0.0)
    return max(
        unpriced, _total(found.costs, found.reach, *terms, price) - price * limit if price else 0
    )


@kernel
def _total(
    costs: Floats,
    reach: Floats,
    sizes: Floats,
    shares: Floats,
    endless: float,
    least_size: float,
    price: float,
) -> float:
    """The sum over the records of the least, over all s, of their payment plus price / s."""
    total, listed = 0.0, costs.shape[1]
    for record in range(len(costs)):
        least, paid = reach[record] * endless, 0.0
        for rank in range(listed):
            paid += min(costs[record, rank], reach[record])
            if sizes[rank] >= least_size:
                least = min(least, paid * shares[rank] + price / sizes[rank])
        # Past the list every neighbour costs at least the reach, and the payment is monotone in s.
        paid += (sizes[listed] - listed) * reach[record]
        total += min(least, paid * shares[listed] + price / sizes[listed])
    return total
