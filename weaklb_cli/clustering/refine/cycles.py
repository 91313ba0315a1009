"""Lowers the cost of assigning records to a few fixed centers, by cancelling negative cycles.

The graph has a node per cluster, and one more, *nowhere*. An edge is the offer of one record to
move, and weighs what that adds to the cost. Moves along a cycle leave every size as it is. An edge
from nowhere shares a record, and one to nowhere ends its sharing. Edges with no record let any
cluster grow, and let one above its bound shrink. The shortest-path labels are the centers' prices.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, SmallInts
from weaklb_cli.compiled import inlined, kernel, routine

NONE = -1
_SCANS_PER_NODE = 200  # Beyond these and those that moves earn, only rounding keeps a search going.


class Assignment(NamedTuple):
    homes: SmallInts  # (records, 2): a record's cluster, and its second one or nowhere.
    surplus: Ints  # Per node: its size less its bound.
    prices: Floats  # Per node. Records prefer the center with the least cost - price.


class Offers(NamedTuple):
    """Edge a -> b has number a * nodes + b. Its offers form a min-heap."""

    starts: Ints
    stops: Ints
    costs: Floats
    records: SmallInts


class Search(NamedTuple):
    weights: Floats  # Per edge: its best offer.
    parents: Ints
    is_waiting: Flags
    has_moved: Flags  # Per record. Its other offers are then void.

    @classmethod
    def sized(cls, nodes: int, records: int) -> "Search":
        parents = np.full(nodes, NONE)
        return cls(np.empty(nodes * nodes), parents, np.ones(nodes, bool), np.zeros(records, bool))


def least_prices(assignment: Assignment, search: Search) -> Floats:
    """The lowest prices that keep the records where they are. Labels can be far above them."""
    nodes = len(assignment.prices)
    weights, ceilings = search.weights.reshape(nodes, nodes)[:-1, :-1], assignment.prices[:-1]
    prices = np.zeros(nodes - 1)
    for _ in range(nodes):
        needed = np.maximum(prices, np.minimum((prices - weights).max(axis=1), ceilings))
        if (needed == prices).all():
            break
        prices = needed
    return prices


@kernel
def cancel_cycles(assignment: Assignment, offers: Offers, search: Search, tolerance: float) -> None:
    """Bellman and Ford's search, which makes the moves of each negative cycle that it meets."""
    prices, nodes = assignment.prices, len(assignment.prices)
    for edge in range(nodes * nodes):
        for place in range((offers.stops[edge] - offers.starts[edge]) // 2 - 1, -1, -1):
            _sift_down(offers, edge, place)
        _reweigh(assignment, offers, search, edge)
    scans, idle, node = _SCANS_PER_NODE * nodes + 20 * len(search.has_moved), 0, 0
    while scans and idle < nodes:
        node = (node + 1) % nodes
        if not search.is_waiting[node]:
            idle += 1
            continue
        scans, idle, search.is_waiting[node] = scans - 1, 0, False
        for other in range(nodes):
            label = prices[node] + search.weights[node * nodes + other]
            if label >= prices[other] - tolerance:
                continue
            ancestor = node
            while ancestor != NONE and ancestor != other:
                ancestor = search.parents[ancestor]
            search.parents[other] = node
            if ancestor == NONE or not _cancel(assignment, offers, search, other):
                prices[other], search.is_waiting[other] = label, True
    for node in range(nodes):
        prices[node] -= prices[nodes - 1]


@routine
def _cancel(assignment: Assignment, offers: Offers, search: Search, start: int) -> bool:
    """Go round the cycle of parents while that pays, then break it up. True if it paid."""
    parents, nodes, has_paid = search.parents, len(search.parents), False
    while True:
        total, node = 0.0, start
        while True:
            total += _reweigh(assignment, offers, search, parents[node] * nodes + node)
            node = parents[node]
            if node == start:
                break
        if not total < 0:
            break
        has_paid = True
        if not _claim_records(offers, search, start):
            continue
        while True:
            _move(assignment, offers, search, parents[node], node)
            node = parents[node]
            if node == start:
                break
    while parents[node] != NONE:
        search.is_waiting[node] = True
        _reweigh(assignment, offers, search, (nodes - 1) * nodes + node)
        parents[node], node = NONE, parents[node]
    return has_paid


@inlined
def _claim_records(offers: Offers, search: Search, start: int) -> bool:
    """Mark the cycle's records as moved. False if one stands twice; its offers are then void."""
    parents, nodes, node, is_distinct = search.parents, len(search.parents), start, True
    while True:
        edge = parents[node] * nodes + node
        if _needs_record(offers, search, edge):
            record = offers.records[offers.starts[edge]]
            is_distinct &= not search.has_moved[record]
            search.has_moved[record] = True
        node = parents[node]
        if node == start:
            return is_distinct


@inlined
def _move(assignment: Assignment, offers: Offers, search: Search, source: int, target: int) -> None:
    nowhere = len(search.parents) - 1
    edge = source * (nowhere + 1) + target
    if _needs_record(offers, search, edge):
        homes = assignment.homes[offers.records[offers.starts[edge]]]
        kept = homes[0] if homes[1] == source else homes[1]
        homes[0], homes[1] = min(kept, target), max(kept, target)
        assignment.surplus[source] -= 1
        assignment.surplus[target] += 1


@inlined
def _needs_record(offers: Offers, search: Search, edge: int) -> bool:
    has_offer = offers.starts[edge] < offers.stops[edge]
    return has_offer and offers.costs[offers.starts[edge]] == search.weights[edge]


@routine
def _reweigh(assignment: Assignment, offers: Offers, search: Search, edge: int) -> float:
    start, nodes = offers.starts[edge], len(search.parents)
    while start < offers.stops[edge] and search.has_moved[offers.records[start]]:
        offers.stops[edge] -= 1
        offers.costs[start] = offers.costs[offers.stops[edge]]
        offers.records[start] = offers.records[offers.stops[edge]]
        _sift_down(offers, edge, 0)
    weight = offers.costs[start] if start < offers.stops[edge] else np.inf
    source, target = edge // nodes, edge % nodes
    if target == nodes - 1 or (source == nodes - 1 and assignment.surplus[target] > 0):
        weight = min(weight, 0.0)
    search.weights[edge] = weight
    return weight


@inlined
def _sift_down(offers: Offers, edge: int, place: int) -> None:
    start, size = offers.starts[edge], offers.stops[edge] - offers.starts[edge]
    cost, record = offers.costs[start + place], offers.records[start + place]
    child = 2 * place + 1
    while child < size:
        child += offers.costs[start + min(child + 1, size - 1)] < offers.costs[start + child]
        if offers.costs[start + child] >= cost:
            break
        offers.costs[start + place] = offers.costs[start + child]
        offers.records[start + place] = offers.records[start + child]
        place, child = child, 2 * child + 1
    offers.costs[start + place], offers.records[start + place] = cost, record
