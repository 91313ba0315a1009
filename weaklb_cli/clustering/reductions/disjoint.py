"""Disjoint clusters that meet their bounds: the first solution that nesting needs.

The paper takes it from an algorithm for lower-bounded facility location. This is a heuristic
instead, with no proven factor. Records go to their nearest center. Then each short cluster, the
smallest first, either borrows what it lacks from neighbours with records to spare, or closes and
sends its records to them, whichever is cheaper.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_ints
from weaklb_cli.clustering.priority_queue import Queue, new_queue, pop, push
from weaklb_cli.clustering.problem import Problem
from weaklb_cli.clustering.reductions.nearest_center import assign_to_nearest, searches_exactly
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import inlined, kernel, routine
from weaklb_cli.geometry.neighbours import nearest
from weaklb_cli.geometry.space import Space, cost
from weaklb_cli.workers import Workers

_NEIGHBOURS = 9  # Centers that a short cluster deals with, its own included.
# These two keep the work on a cluster in proportion to its size.
_MOST_GROWTH = 4  # A cluster does not borrow to grow more than this many times.
_OFFERS_PER_PLACE = 4  # A neighbour offers at most this many times B(c) of its records.
_END = -1


class _Clusters(NamedTuple):
    centers: Floats
    required: Ints
    sizes: Ints  # 0 once closed.
    first_member: Ints  # Starts a list, in which records that were lent out stay behind.
    next_member: Ints  # Per record.
    of_record: Ints


class _Loan(NamedTuple):
    offers: Queue  # Records by what their move would add to the cost.
    records: Ints  # Those chosen.


def to_disjoint(problem: Problem, center_rows: Ints, workers: Workers) -> Solution:
    """A strict solution on some of these centers. No B(c) among them exceeds the table's size."""
    solution = assign_to_nearest(problem, center_rows, workers)
    while True:
        required = problem.min_sizes[solution.center_rows]
        sizes = np.bincount(solution.clusters)
        short = np.flatnonzero(sizes < required)
        if not len(short):
            return solution
        centers, count = solution.centers, min(_NEIGHBOURS, len(sizes))
        exact = searches_exactly(problem)
        near = nearest(problem.space.at(centers), centers[short], count, workers, exact=exact).rows
        lists = np.full(len(sizes), _END, np.int64), np.empty(problem.size, np.int64)
        clusters = _Clusters(centers, required, sizes, *lists, solution.clusters)
        loan = _Loan(new_queue(problem.size), np.empty(required.max(), np.int64))
        _settle_short(problem.space, clusters, short, as_ints(near), new_queue(len(short)), loan)
        solution = solution.without_empty_clusters()


@kernel
def _settle_short(
    space: Space, clusters: _Clusters, short: Ints, near: Ints, waiting: Queue, loan: _Loan
) -> None:
    """A cluster whose neighbours all closed is left for the next round, which finds it new ones."""
    for record in range(len(clusters.of_record)):
        _enlist(clusters, record, clusters.of_record[record])
    for entry in range(len(short)):
        push(waiting, float(clusters.sizes[short[entry]]), float(entry), entry)
    while waiting.size[0]:
        queued_size, tie, entry = pop(waiting)
        c, neighbours = short[entry], near[entry]
        missing = clusters.required[c] - clusters.sizes[c]
        if missing <= 0:
            continue
        if clusters.sizes[c] > queued_size:
            push(waiting, float(clusters.sizes[c]), tie, entry)
            continue
        closing = _price_closing(space, clusters, c, neighbours)
        if _price_loan(space, clusters, c, neighbours, loan) < closing:
            for record in loan.records[:missing]:
                _move(clusters, record, c)
        elif closing < np.inf:
            _close(space, clusters, c, neighbours)


@inlined
def _price_closing(space: Space, clusters: _Clusters, c: int, neighbours: Ints) -> float:
    price, record = 0.0, clusters.first_member[c]
    while record != _END:
        price += _best_refuge(space, clusters, record, neighbours)[1]
        record = clusters.next_member[record]
    return price


@inlined
def _close(space: Space, clusters: _Clusters, c: int, neighbours: Ints) -> None:
    record = clusters.first_member[c]
    while record != _END:
        following = clusters.next_member[record]
        refuge = _best_refuge(space, clusters, record, neighbours)[0]
        _move(clusters, record, refuge)
        _enlist(clusters, record, refuge)
        record = following


@routine
def _best_refuge(
    space: Space, clusters: _Clusters, record: int, neighbours: Ints
) -> tuple[int, float]:
    """The nearest other open center, and what moving there adds to the cost."""
    best, least = _END, np.inf
    for other in neighbours:
        if other != clusters.of_record[record] and clusters.sizes[other]:
            price = _price_move(space, clusters, record, other)
            if price < least:
                best, least = other, price
    return best, least


@inlined
def _price_loan(space: Space, clusters: _Clusters, c: int, neighbours: Ints, loan: _Loan) -> float:
    """Choose the cheapest records that fill c and leave no neighbour short. Infinite if none do."""
    if clusters.required[c] > _MOST_GROWTH * clusters.sizes[c]:
        return np.inf
    loan.offers.size[0] = 0
    for other in neighbours:
        record, offers = clusters.first_member[other], 0
        has_surplus = clusters.sizes[other] > clusters.required[other]
        while has_surplus and record != _END and offers < _OFFERS_PER_PLACE * clusters.required[c]:
            if clusters.of_record[record] == other:
                push(loan.offers, _price_move(space, clusters, record, c), float(record), record)
            record, offers = clusters.next_member[record], offers + 1

    price, chosen, missing = 0.0, 0, clusters.required[c] - clusters.sizes[c]
    while chosen < missing and loan.offers.size[0]:
        added_cost, _, record = pop(loan.offers)
        lender = clusters.of_record[record]
        if clusters.sizes[lender] > clusters.required[lender]:
            clusters.sizes[lender] -= 1  # For now, so that it cannot lend too many.
            loan.records[chosen] = record
            price, chosen = price + added_cost, chosen + 1
    for record in loan.records[:chosen]:
        clusters.sizes[clusters.of_record[record]] += 1
    return price if chosen == missing else np.inf


@routine
def _price_move(space: Space, clusters: _Clusters, record: int, target: int) -> float:
    now = cost(space, space.points, record, clusters.centers, clusters.of_record[record])
    return cost(space, space.points, record, clusters.centers, target) - now


@inlined
def _move(clusters: _Clusters, record: int, target: int) -> None:
    clusters.sizes[clusters.of_record[record]] -= 1
    clusters.sizes[target] += 1
    clusters.of_record[record] = target


@inlined
def _enlist(clusters: _Clusters, record: int, cluster: int) -> None:
    clusters.next_member[record] = clusters.first_member[cluster]
    clusters.first_member[cluster] = record
