"""The bound from neighbours, for records of unequal mass.

A cluster of mass M costs at least the sum over its pairs of m(x) m(y) cost(x, y) / M, and half that
for squares without means. So x pays half of m(x) times its mean cost, by mass, to the cluster's
records. That mean is no lower than the least over all sets of B records that hold x, nor than that
of the nearest records that weigh P.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.compiled import inlined, kernel
from weaklb_cli.geometry.neighbours import Neighbours
from weaklb_cli.geometry.selection import select
from weaklb_cli.workers import Workers

_TASK_SIZE = 1 << 15


class _Terms(NamedTuple):
    masses: Floats
    lightest: float  # Of any record, also in other cells.
    partners: int
    least_mass: float


def weighted_bound(problem: Problem, found: Neighbours, workers: Workers) -> float:
    masses, listed = problem.masses, found.rows.shape[1]
    assert masses is not None
    lightest = problem.lightest or masses.min()
    terms = _Terms(masses, float(lightest), int(problem.min_sizes.min()) - 1, problem.least_mass)

    def total(start: int, stop: int) -> float:
        return _total(found, terms, start, stop, np.empty(listed), np.empty(listed, np.int32))

    divisor = 2 if problem.space.has_means else 2 * problem.space.alpha
    return sum(workers.map_ranges(total, problem.size, _TASK_SIZE)) / divisor


@kernel
def _total(
    found: Neighbours, terms: _Terms, start: int, stop: int, keys: Floats, ranks: SmallInts
) -> float:
    total = 0.0
    for record in range(start, stop):
        by_size = _least_mean(found, terms, record, keys, ranks)
        total += terms.masses[record] * max(by_size, _nearest_mean(found, terms, record))
    return total


@inlined
def _least_mean(
    found: Neighbours, terms: _Terms, record: int, keys: Floats, ranks: SmallInts
) -> float:
    """Dinkelbach's method: the set that is best for a guess of the mean gives a lower guess."""
    rows, costs, reach = found.rows[record], found.costs[record], found.reach[record]
    mean = reach
    while True:
        count = 0
        for rank in range(len(rows)):
            keys[count], ranks[count] = terms.masses[rows[rank]] * (costs[rank] - mean), rank
            # Unlisted records cost at least the reach, and any number may be the lightest.
            count += rows[rank] != record and keys[count] < terms.lightest * (reach - mean)
        select(keys[:count], ranks, terms.partners)
        unlisted = max(terms.partners - count, 0) * terms.lightest
        mass, total = terms.masses[record] + unlisted, unlisted * reach
        for place in range(count):
            if place < terms.partners or keys[place] < 0:
                mass += terms.masses[rows[ranks[place]]]
                total += terms.masses[rows[ranks[place]]] * costs[ranks[place]]
        if not total / mass < mean:
            return mean
        mean = total / mass


@inlined
def _nearest_mean(found: Neighbours, terms: _Terms, record: int) -> float:
    missing, total = terms.least_mass - terms.masses[record], 0.0
    for rank in range(found.rows.shape[1]):
        if missing > 0 and found.rows[record, rank] != record:
            taken = min(missing, terms.masses[found.rows[record, rank]])
            missing = missing - taken
            total = total + taken * min(found.costs[record, rank], found.reach[record])
    return (
        (total + missing * found.reach[record]) / terms.least_mass if missing > 0 or total else 0.0
    )
