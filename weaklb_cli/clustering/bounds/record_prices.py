"""The Lagrangian bound for centers that are records.

Give each record a price u. Let r(c) be the least sum of cost(x, c) - u(x) over sets of at least
B(c) records. The sum of u, plus the up to k most negative r(c), is at most the optimum. Prices
may be negative only where no record is shared. The triangle inequality is not needed.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts, geometric, least_flags
from weaklb_cli.clustering.bounds.allowances import safe_difference
from weaklb_cli.clustering.bounds.near_pairs import SEARCH_COST, PairFinder, Pairs
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import kernel, wide
from weaklb_cli.geometry.selection import select
from weaklb_cli.workers import Workers

_MOST_ROUNDS = 10  # Each lists the pairs anew, and lets prices rise by the headroom.
_ROUND_COST = 40  # In looks at its pairs.
_LEAST_FOR_STEPS = 0.3  # Of the budget, however much the searches take.
_HEADROOM = 0.125  # For distances; twice that for their squares.
_LOOKS = 4  # At all centers, per round. Steps between them see only the promising centers,
_PROMISING = 8  # which are this many times k.
_MOST_STEPS = 50  # Between two looks.
_FIRST_STEP, _LAST_STEP = 0.05, 0.002  # As shares of a price.
_MOMENTUM = 0.8
MOST_NEIGHBOURS = 10_000_000  # Larger bounds are lowered to fit; that only weakens the result.
_PAIRS_PER_TASK = 1 << 20


class _Terms(NamedTuple):
    pairs: Pairs
    sizes: Ints
    most_extras: Floats  # Per center: the highest extra price v for which its pairs are complete.


def record_bound(problem: Problem, solution: Solution, budget: float, workers: Workers) -> float:
    """`solution` only suggests where to start. `budget` limits how many pairs are looked at."""
    sizes = np.minimum(problem.min_sizes, min(problem.size, MOST_NEIGHBOURS // problem.size))
    near = problem.index.neighbours_of(np.arange(problem.size), int(sizes.max()), workers)
    is_needed = np.arange(sizes.max()) < sizes[:, None]
    ascent, done = _Ascent(problem, _first_prices(problem, solution), workers), 0.0
    finder, least_prices = PairFinder(problem.index, workers), ascent.prices.sum() / 1000
    rounds = int(np.clip(budget / SEARCH_COST / problem.size, 1, _MOST_ROUNDS))
    step_budget = max(budget - rounds * SEARCH_COST * problem.size, _LEAST_FOR_STEPS * budget)
    while done < 1 - 0.5 / rounds:
        headroom = _HEADROOM * problem.space.alpha * ascent.scales()
        margins = near.costs - ascent.prices[near.rows]
        most_extras = np.max(margins, axis=1, where=is_needed, initial=-np.inf) + headroom
        ceilings, most_extras = ascent.prices + headroom, np.maximum(most_extras, 0.0)
        pairs = finder.find(ceilings, most_extras)
        if pairs is None:
            if done or problem.is_metric or ascent.prices.sum() <= least_prices:
                break
            # No other bound holds without a metric, so settle for prices that reach fewer pairs.
            ascent = _Ascent(problem, ascent.prices / 2, workers)
            continue
        share = max(1 / rounds, min(_ROUND_COST * pairs.lengths.sum() / budget, 0.5))
        progress = np.linspace(done, min(1.0, done + share), _LOOKS + 1)
        lengths = np.array([_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** at for at in progress])
        ascent.climb(_Terms(pairs, sizes, most_extras), ceilings, lengths, share * step_budget)
        done = progress[-1]
        workers.progress("Proving the bound", done)
    return ascent.best


def _first_prices(problem: Problem, solution: Solution) -> Floats:
    """A record's price covers part of its own cost, and its share of a fee for the cluster."""
    costs, sizes = solution.link_costs(problem.space), np.bincount(solution.clusters)
    fees = 0.5 * np.bincount(solution.clusters, costs)
    if problem.is_limited_by_k:
        fees += 0.15 * problem.space.alpha * costs.sum() / solution.cluster_count
    prices = np.zeros(problem.size)
    prices[solution.records] = 0.6 * costs + (fees / sizes)[solution.clusters]
    return prices


class _Ascent:
    """Subgradient steps with momentum: a record's price rises while no chosen center takes it."""

    def __init__(self, problem: Problem, prices: Floats, workers: Workers) -> None:
        self.prices, self.best = prices, 0.0
        self._least_scales = prices + 0.01 * prices.mean()
        self._floor = -np.inf if problem.mode in ("strict", "bicriteria") else 0.0
        self._limit, self._workers = problem.most_clusters, workers
        self._possible = np.flatnonzero(problem.min_sizes <= problem.size)
        self._direction, self._values, self._extras = np.zeros((3, problem.size))
        self._was_chosen = np.zeros(problem.size, bool)

    def scales(self) -> Floats:
        return np.maximum(self.prices, self._least_scales)

    def climb(self, terms: _Terms, ceilings: Floats, lengths: Floats, budget: float) -> None:
        scales, size = self.scales(), len(self.prices)
        pair_counts = terms.pairs.lengths
        for look in range(_LOOKS):
            promising = self._look_at_all(terms)
            step_cost = pair_counts[promising].sum() + 20 * (size + len(promising))
            steps = int(np.clip(budget / _LOOKS / step_cost, 2, min(_MOST_STEPS, size)))
            for length in geometric(lengths[look], lengths[look + 1], steps):
                self._value(terms, promising)
                shortfall = np.ones(size)
                _cover(terms.pairs, self._choose(promising), self.prices, self._extras, shortfall)
                self._direction += (1 - _MOMENTUM) * (shortfall - self._direction)
                self.prices += length * scales * self._direction
                np.clip(self.prices, self._floor, ceilings, out=self.prices)
        self._look_at_all(terms)

    def _look_at_all(self, terms: _Terms) -> Ints:
        """Only this yields a true bound. Returns the centers that are or were near the best."""
        tasks = np.array_split(self._possible, 1 + terms.pairs.lengths.sum() // _PAIRS_PER_TASK)
        self._workers.map(lambda centers: self._value(terms, centers), tasks)
        chosen = self._choose(self._possible)
        income, refunds = np.maximum(self.prices, 0).sum(), np.minimum(self.prices, 0).sum()
        self.best = max(self.best, safe_difference(income, -refunds - self._values[chosen].sum()))
        promising = self._least(self._possible, _PROMISING * self._limit)
        return np.union1d(promising, np.flatnonzero(self._was_chosen))

    def _choose(self, centers: Ints) -> Ints:
        chosen = self._least(centers[self._values[centers] < 0], self._limit)
        self._was_chosen[chosen] = True
        return chosen

    def _value(self, terms: _Terms, centers: Ints) -> None:
        scratch = np.empty(len(self.prices)), np.empty(len(self.prices), np.int32)
        _value_centers(terms, centers, self.prices, self._values, self._extras, *scratch)

    def _least(self, centers: Ints, count: int) -> Ints:
        return centers[least_flags(self._values[centers], count)]


@kernel
def _value_centers(
    terms: _Terms,
    centers: Ints,
    prices: Floats,
    values: Floats,
    extras: Floats,
    margins: Floats,
    unused: SmallInts,
) -> None:
    """r(c) >= B(c) * v + the sum of min(0, cost - u - v), for any v >= 0 that the pairs cover."""
    pairs = terms.pairs
    for center in centers:
        span = slice(pairs.starts[center], pairs.stops[center])
        rows, costs, most_extra = pairs.rows[span], pairs.costs[span], terms.most_extras[center]
        count, negative, total = wide(0), 0, 0.0
        for pair in range(len(rows)):
            # Unsigned indices spare the check for negative ones.
            margin = costs[pair] - prices[np.uint32(rows[pair])]
            margins[np.uint64(count)] = margin
            count += margin < most_extra
            negative += margin < 0
            total += min(margin, 0.0)
        size, extra = terms.sizes[center], 0.0
        if negative < size:
            select(margins[:count], unused, size)
            total, extra = 0.0, most_extra if count < size else 0.0
            for margin in margins[: min(count, size)]:
                total, extra = total + margin, max(extra, margin)
            total += max(size - count, 0) * extra
        values[center], extras[center] = total, extra


@kernel
def _cover(pairs: Pairs, chosen: Ints, prices: Floats, extras: Floats, shortfall: Floats) -> None:
    for center in chosen:
        for pair in range(pairs.starts[center], pairs.stops[center]):
            record = pairs.rows[pair]
            shortfall[record] -= pairs.costs[pair] - prices[record] <= extras[center]
