"""The Lagrangian bound for centers that are records.

Give each record a price u. Let r(c) be the least sum of cost(x, c) - u(x) over sets of at least
B(c) records. The sum of u, plus the up to k most negative r(c), is at most the optimum. Prices
may be negative only where no record is shared. The triangle inequality is not needed.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts
from weaklb_cli.clustering.bounds.near_pairs import Pairs, near_pairs
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.selection import select
from weaklb_cli.workers import Workers

T = dict(rounds=4, first=0.05, last=0.002, memory=0.7, head=0.2)
_FULL_EVERY = 10  # Steps between looks at all centers; the others see only the promising ones.
_MOST_STEPS = 1500
_MOST_NEIGHBOURS = 10_000_000


class _Offers(NamedTuple):
    """Per center: r(c), and the extra price v at which its set has B(c) records."""

    values: Floats
    extras: Floats


def record_bound(problem: Problem, solution: Solution, budget: float, workers: Workers) -> float:
    """`solution` only suggests where to start. `budget` limits how many pairs are looked at."""
    sizes, limit = problem.min_sizes, problem.cluster_limit
    if problem.size * min(int(sizes.max()), problem.size) > _MOST_NEIGHBOURS:
        sizes, limit = np.minimum(sizes, _MOST_NEIGHBOURS // problem.size), problem.most_clusters
    prices = _first_prices(problem, solution)
    scales = prices + 0.01 * prices.mean()
    floor = -np.inf if problem.mode in ("strict", "bicriteria") else 0.0
    near = problem.index.own_neighbours(int(sizes.max()), workers)
    listed = np.arange(near.costs.shape[1]) < sizes[:, None]
    headroom = T["head"] * problem.space.alpha / 2 * scales
    best, direction = 0.0, np.zeros(problem.size)
    edges = np.geomspace(T["first"], T["last"], T["rounds"] + 1)
    for turn in range(T["rounds"]):
        ceilings = prices + headroom
        needed = np.max(near.costs - prices[near.rows], axis=1, where=listed, initial=-np.inf)
        most_extras = np.maximum(needed + headroom, 0.0)
        pairs = near_pairs(problem.index, ceilings, most_extras, workers)
        if pairs is None:
            break
        search = _Search(pairs, sizes, most_extras, limit, problem.size)
        steps = int(
            np.clip(
                budget / (len(pairs.rows) + 20 * problem.size),
                _FULL_EVERY,
                min(_MOST_STEPS, 20 * problem.size),
            )
            / T["rounds"]
        )
        for step, length in enumerate(np.geomspace(edges[turn], edges[turn + 1], steps)):
            is_full = (steps - 1 - step) % _FULL_EVERY == 0 or not step
            value, shortfall = search.evaluate(prices, is_full)
            if is_full:
                best = max(best, value)
            direction += (1 - T["memory"]) * (shortfall - direction)
            prices = np.clip(prices + length * scales * direction, floor, ceilings)
        workers.progress("Proving the bound", (turn + 1) / T["rounds"])
    return best


def _first_prices(problem: Problem, solution: Solution) -> Floats:
    costs = solution.link_costs(problem.space)
    means = np.bincount(solution.clusters, costs) / np.bincount(solution.clusters)
    prices = np.zeros(problem.size)
    prices[solution.records] = (costs + means[solution.clusters]) / 2
    return prices * (1.3 if problem.free_centers else 1.05)


class _Search:
    def __init__(
        self, pairs: Pairs, sizes: Ints, most_extras: Floats, limit: int, size: int
    ) -> None:
        self._pairs, self._sizes, self._most_extras, self._limit = pairs, sizes, most_extras, limit
        self._offers = _Offers(*np.zeros((2, size)))
        self._possible = self._promising = np.flatnonzero(sizes <= size)
        room = int(np.diff(pairs.starts).max())
        self._scratch = np.empty(room), np.empty(room, np.int32)

    def evaluate(self, prices: Floats, is_full: bool) -> tuple[float, Floats]:
        """The bound, true only if `is_full`, and how far each record is from being covered once."""
        centers = self._possible if is_full else self._promising
        pairs, offers = self._pairs, self._offers
        _make_offers(pairs, centers, self._sizes, self._most_extras, prices, offers, *self._scratch)
        values = offers.values[centers]
        chosen = centers[_least(values, min(self._limit, int((values < 0).sum())))]
        if is_full:
            self._promising = centers[_least(values, max(len(centers) // 10, 3 * len(chosen), 200))]
        shortfall = np.ones(len(prices))
        _cover(pairs, chosen, prices, offers.extras, shortfall)
        return float(prices.sum() + offers.values[chosen].sum()), shortfall


def _least(values: Floats, count: int) -> Ints:
    if count >= len(values):
        return np.arange(len(values))
    return np.sort(np.argpartition(values, count)[:count])


@kernel
def _make_offers(
    pairs: Pairs,
    centers: Ints,
    sizes: Ints,
    most_extras: Floats,
    prices: Floats,
    offers: _Offers,
    terms: Floats,
    unused: SmallInts,
) -> None:
    """r(c) >= B(c) * v + the sum of min(0, cost - u - v), for any v >= 0 that the pairs cover."""
    for center in centers:
        count, negative, total = 0, 0, 0.0
        for pair in range(pairs.starts[center], pairs.starts[center + 1]):
            term = pairs.costs[pair] - prices[np.uint32(pairs.rows[pair])]
            terms[count] = term
            count += term < most_extras[center]
            negative += term < 0
            total += min(term, 0.0)
        size, extra = sizes[center], 0.0
        if negative < size:
            select(terms, unused, 0, count, size)
            total, extra = 0.0, most_extras[center] if count < size else 0.0
            for term in terms[: min(count, size)]:
                total, extra = total + term, max(extra, term)
            total += max(size - count, 0) * extra
        offers.values[center], offers.extras[center] = total, extra


@kernel
def _cover(pairs: Pairs, chosen: Ints, prices: Floats, extras: Floats, shortfall: Floats) -> None:
    for center in chosen:
        for pair in range(pairs.starts[center], pairs.starts[center + 1]):
            record = pairs.rows[pair]
            shortfall[record] -= pairs.costs[pair] - prices[record] <= extras[center]
