"""Better neighbours where a search had to stop early: a neighbour's neighbours are often near too.

This is NN-descent (Dong, Charikar and Li). It leaves `reach` true, and does not raise it.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import SmallInts
from weaklb_cli.compiled import inlined, kernel
from weaklb_cli.geometry.space import Space, cost
from weaklb_cli.geometry.tree import build_tree, spatial_order
from weaklb_cli.geometry.walk import Neighbours, Search
from weaklb_cli.workers import Workers

_ROUNDS, _OTHER_TREES = 4, 2
_MOST_FOLLOWED = 16
_TASK_SIZE = 1 << 13


class _Contacts(NamedTuple):
    """Per point: its nearest neighbours, then as many points that list it as there is room for."""

    rows: SmallInts
    counts: SmallInts


def improve_neighbours(space: Space, found: Neighbours, visits: int, workers: Workers) -> None:
    """Change the lists of the space's own points in place. `visits` limits each further search."""
    followed = min(found.rows.shape[1] - 1, _MOST_FOLLOWED)
    contacts = _Contacts(
        np.empty((space.size, 2 * followed), np.int32), np.empty(space.size, np.int32)
    )

    def improve(start: int, stop: int) -> None:
        candidates = np.empty((2 * followed + 1) ** 2, np.int32)
        _improve(space, contacts, start, stop, found, np.zeros(space.size, np.int32), candidates)

    for turn in range(_ROUNDS):
        # A round reads only this copy, so the order of its tasks does not matter.
        _list_contacts(found.rows, contacts)
        if turn < _OTHER_TREES:
            # A short search stays in one branch. Only another tree leads across its borders.
            tree = build_tree(space, workers, _other_order(space, turn, workers))
            other = Search(space, tree, followed + 1, visits).around_own_points(workers)
            contacts.rows[:, followed:] = other.rows[:, 1:]
            contacts.counts[:] = 2 * followed
        workers.map_ranges(improve, space.size, _TASK_SIZE)
        workers.progress("Improving neighbours", (turn + 1) / _ROUNDS)


def _other_order(space: Space, seed: int, workers: Workers) -> SmallInts:
    """Stretching the columns at random makes the tree split others."""
    stretches = np.random.default_rng(seed).lognormal(0, 0.5, len(space.caps))
    stretched = space.at(space.points * stretches)._replace(caps=space.caps * stretches)
    return spatial_order(stretched, workers)


@kernel
def _list_contacts(rows: SmallInts, contacts: _Contacts) -> None:
    followed = contacts.rows.shape[1] // 2
    for point in range(len(rows)):
        contacts.counts[point] = followed
    for rank in range(followed):
        for point in range(len(rows)):
            other = rows[point, rank + 1]
            contacts.rows[point, rank] = other
            if contacts.counts[other] < 2 * followed:
                contacts.rows[other, contacts.counts[other]] = point
                contacts.counts[other] += 1


@kernel
def _improve(
    space: Space,
    contacts: _Contacts,
    start: int,
    stop: int,
    found: Neighbours,
    seen_by: SmallInts,
    candidates: SmallInts,
) -> None:
    for point in range(start, stop):
        rows, costs = found.rows[point], found.costs[point]
        if found.reach[point] >= costs[-1]:
            continue
        count = _list_candidates(contacts, point, rows, seen_by, candidates)
        for other in candidates[:count]:
            other_cost, rank = cost(space, space.points, point, space.points, other), len(rows) - 1
            if other_cost < costs[rank]:
                while rank and costs[rank - 1] > other_cost:
                    rows[rank], costs[rank] = rows[rank - 1], costs[rank - 1]
                    rank -= 1
                rows[rank], costs[rank] = other, other_cost
        found.reach[point] = min(found.reach[point], costs[-1])


@inlined
def _list_candidates(
    contacts: _Contacts, point: int, listed: SmallInts, seen_by: SmallInts, candidates: SmallInts
) -> int:
    """The contacts of a point's contacts that it does not list yet, each once."""
    mark, count = point + 1, 0
    for other in listed:
        seen_by[other] = mark
    for contact in contacts.rows[point, : contacts.counts[point]]:
        for place in range(-1, contacts.counts[contact]):
            other = contact if place < 0 else contacts.rows[contact, place]
            candidates[count] = other
            count += seen_by[other] != mark
            seen_by[other] = mark
    return count
