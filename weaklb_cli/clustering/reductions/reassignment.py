"""The sets that Algorithms 1 and 2 share, kept up to date in near-linear time.

Both process the centers in order. While c is processed, a record is *crowded* if it has more links
than the mode allows: P_c^3 in Algorithm 1, P_c^2 in Algorithm 2. The *spare* records of a later
center d are P_d^1 without its barred part: they are linked to d alone, and no center before c has
dropped them. A record gains at most one link, and never loses that one.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints, SmallInts, as_floats, as_ints
from weaklb_cli.clustering.priority_queue import Queue, new_queue, pop, push
from weaklb_cli.clustering.solution import Solution
from weaklb_cli.compiled import inlined, kernel, routine
from weaklb_cli.geometry.space import Space, cost

NONE = -1
SPARES_COMPARED = 128  # Comparing all would be quadratic beside one huge cluster.


class Reassignment(NamedTuple):
    centers: Floats
    crowded_from: int  # A record with this many whole links is crowded.
    crowded: Queue  # The crowded links of c, by their record's next center, dearest first.
    # Per center.
    starts: Ints  # Where its links begin.
    is_open: Flags
    spare_count: SmallInts
    # Per link of the given solution.
    record: SmallInts
    center: SmallInts
    next_link: SmallInts  # The same record's link to a later center.
    is_dropped: Flags
    spares: SmallInts  # The spare records of d, from starts[d] on.
    # Per record.
    link_count: SmallInts  # How many of its given links are left,
    center_sum: Ints  # and the sum of their centers, which names the last one.
    spare_place: SmallInts
    first_dropped_by: SmallInts  # For a barred record, the smallest open center of a(q).
    new_center: SmallInts
    is_partial: Flags  # Whether the new link's amount is epsilon.


def begin(solution: Solution, size: int, crowded_from: int) -> Reassignment:
    starts, record, _ = solution.members()
    count, sizes, links = solution.cluster_count, np.diff(starts), len(record)
    state = Reassignment(
        centers=as_floats(solution.centers),
        crowded_from=crowded_from,
        crowded=new_queue(sizes.max()),
        starts=starts,
        is_open=np.ones(count, bool),
        spare_count=np.zeros(count, np.int32),
        record=record.astype(np.int32),
        center=np.repeat(np.arange(count, dtype=np.int32), sizes),
        next_link=np.empty(links, np.int32),
        is_dropped=np.zeros(links, bool),
        spares=np.empty(links, np.int32),
        link_count=np.zeros(size, np.int32),
        center_sum=np.zeros(size, np.int64),
        spare_place=np.full(size, NONE, np.int32),
        first_dropped_by=np.full(size, NONE, np.int32),
        new_center=np.full(size, NONE, np.int32),
        is_partial=np.zeros(size, bool),
    )
    _index_links(state, np.full(size, NONE, np.int32))
    return state


def finish(state: Reassignment, given: Solution, epsilon: Fraction | None = None) -> Solution:
    kept = state.is_open[state.center] & ~state.is_dropped
    moved = np.flatnonzero(state.new_center != NONE)
    records = as_ints(np.concatenate([state.record[kept], moved]))
    clusters = as_ints(np.concatenate([state.center[kept], state.new_center[moved]]))
    partial = np.concatenate([np.zeros(kept.sum(), bool), state.is_partial[moved]])
    solution = Solution(given.centers, given.center_rows, records, clusters, partial, epsilon)
    return solution.without_empty_clusters()


@kernel
def _index_links(state: Reassignment, latest_link: SmallInts) -> None:
    for link in range(len(state.record) - 1, -1, -1):
        record = state.record[link]
        state.next_link[link], latest_link[record] = latest_link[record], link
        state.link_count[record] += 1
        state.center_sum[record] += state.center[link]
    for record in range(len(latest_link)):
        if state.link_count[record] == 1:
            _add_spare(state, record)


@inlined
def queue_crowded(space: Space, state: Reassignment, c: int) -> None:
    """Start to process c."""
    for link in range(state.starts[c], state.starts[c + 1]):
        x = state.record[link]
        if state.link_count[x] >= state.crowded_from:
            saving = cost(space, space.points, x, state.centers, c)
            push(state.crowded, float(state.center[state.next_link[link]]), -saving, link)


@inlined
def next_crowded(state: Reassignment) -> tuple[int, int]:
    """The smallest other center d of any crowded record of c, and that record's link to c.

    The link stays first in the queue until it is dropped or d is closed. (NONE, NONE) ends c.
    """
    queue = state.crowded
    while queue.size[0]:
        d, link = int(queue.keys[0]), queue.items[0]
        is_crowded = state.link_count[state.record[link]] >= state.crowded_from
        is_waiting = is_crowded and not state.is_dropped[link]
        if is_waiting and state.is_open[d]:
            return d, link
        _, tie, _ = pop(queue)
        if is_waiting:
            state.next_link[link] = state.next_link[state.next_link[link]]
            push(queue, float(state.center[state.next_link[link]]), tie, link)
    return NONE, NONE


@inlined
def drop(state: Reassignment, link: int) -> None:
    """Take a crowded record away from the center that is being processed."""
    x, c = state.record[link], state.center[link]
    state.is_dropped[link] = True
    if state.first_dropped_by[x] == NONE:
        state.first_dropped_by[x] = c
    _lose_link(state, x, c, c)


@inlined
def take_spare(space: Space, state: Reassignment, d: int, c: int) -> int:
    """Link the spare record of d that is cheapest for c to c as well, and return it."""
    start, count = state.starts[d], state.spare_count[d]
    # The window moves with the count, so that repeated calls see fresh records.
    offset = count * SPARES_COMPARED % max(1, count - SPARES_COMPARED)
    best, least = state.spares[start], np.inf
    for place in range(start + offset, start + min(count, offset + SPARES_COMPARED)):
        price = cost(space, space.points, state.spares[place], state.centers, c)
        if price < least:
            best, least = state.spares[place], price
    _remove_spare(state, best)
    state.new_center[best] = c
    return best


@inlined
def close(state: Reassignment, d: int, c: int) -> None:
    """Delete d and its links. It has no spare record left."""
    state.is_open[d] = False
    for link in range(state.starts[d], state.starts[d + 1]):
        q = state.record[link]
        _lose_link(state, q, d, c)
        if state.link_count[q] == 0:
            state.is_partial[q] = False
            if state.new_center[q] == NONE:
                state.new_center[q] = state.first_dropped_by[q]


@inlined
def bar_dropped(state: Reassignment, c: int) -> None:
    """Finish c: from now on, the records that it dropped are barred."""
    for link in range(state.starts[c], state.starts[c + 1]):
        if state.is_dropped[link] and state.spare_place[state.record[link]] != NONE:
            _remove_spare(state, state.record[link])


@routine
def _lose_link(state: Reassignment, record: int, center: int, c: int) -> None:
    state.link_count[record] -= 1
    state.center_sum[record] -= center
    is_barred = NONE < state.first_dropped_by[record] < c
    if state.link_count[record] == 1 and not is_barred:
        _add_spare(state, record)


@inlined
def _add_spare(state: Reassignment, record: int) -> None:
    center = state.center_sum[record]
    place = state.starts[center] + state.spare_count[center]
    state.spares[place], state.spare_place[record] = record, place
    state.spare_count[center] += 1


@inlined
def _remove_spare(state: Reassignment, record: int) -> None:
    center = state.center_sum[record]
    state.spare_count[center] -= 1
    last = state.spares[state.starts[center] + state.spare_count[center]]
    place = state.spare_place[record]
    state.spares[place], state.spare_place[last] = last, place
    state.spare_place[record] = NONE
