"""Jain and Vazirani's primal-dual algorithm for facility location, with no limit on facilities.

Every client raises its offer at the same rate, and pays what exceeds the connection cost towards
each facility. A facility that is paid in full opens tentatively, and stops each client that reaches
it. Of tentative facilities that share a paying client, the first stays open.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, SmallInts
from weaklb_cli.clustering.priority_queue import Queue, new_queue, pop, push
from weaklb_cli.compiled import inlined, kernel


class SortedClients(NamedTuple):
    """Each facility's clients, nearest first."""

    clients: SmallInts
    costs: Floats


def sort_clients(connection: Floats) -> SortedClients:
    clients = np.empty(connection.shape, np.int32)
    for facility, costs in enumerate(connection):
        clients[facility] = np.argsort(costs, kind="stable")
    return SortedClients(clients, np.sort(connection, axis=1))


def dual_ascent(near: SortedClients, opening: Floats) -> tuple[Ints, Floats]:
    """The open facilities and each client's final offer, which is a feasible dual solution.

    In a metric, connection + r * opening cost <= r * sum of offers, with r = 3, or 9 for squares.
    """
    offers = np.full(near.costs.shape[1], np.inf)
    is_open, has_paid = np.zeros(len(opening), bool), np.zeros(len(offers), bool)
    _ascend(near, opening, new_queue(len(opening)), offers, has_paid, is_open)
    return np.flatnonzero(is_open), offers


@kernel
def _ascend(
    near: SortedClients,
    opening: Floats,
    events: Queue,
    offers: Floats,
    has_paid: Flags,
    is_open: Flags,
) -> None:
    """`offers` holds the time at which each client stops, unless another facility opens sooner."""
    for facility in range(len(opening)):
        push(events, 0.0, opening[facility], facility)
    while events.size[0]:
        now, tie, facility = pop(events)
        clients, costs = near.clients[facility], near.costs[facility]
        paid_at = _time_paid(clients, costs, opening[facility], offers, now)
        if paid_at <= now:
            is_open[facility] = _open_tentatively(clients, costs, offers, has_paid, now)
        elif paid_at < np.inf:
            push(events, paid_at, tie, facility)


@inlined
def _time_paid(clients: SmallInts, costs: Floats, owed: float, offers: Floats, now: float) -> float:
    """When a facility is paid in full, if no more clients stop. Stops can only delay it."""
    paying = 0  # Each of them has paid time - cost, so their costs are added to what is owed.
    for place in range(len(clients)):
        cost, offer = costs[place], offers[clients[place]]
        if cost >= now and owed <= cost * paying:
            break
        if offer > now:
            owed, paying = owed + cost, paying + 1
        else:
            owed -= max(0.0, offer - cost)
    if paying:
        return owed / paying
    return now if owed <= 0 else np.inf


@inlined
def _open_tentatively(
    clients: SmallInts, costs: Floats, offers: Floats, has_paid: Flags, now: float
) -> bool:
    """Stop the clients as they reach the facility. True if none of its payers paid an open one."""
    stays_open = True
    for place in range(len(clients)):
        client = clients[place]
        offers[client] = min(offers[client], max(now, costs[place]))
        if offers[client] > costs[place] and has_paid[client]:
            stays_open = False
    if stays_open:
        for place in range(len(clients)):
            has_paid[clients[place]] |= offers[clients[place]] > costs[place]
    return stays_open
