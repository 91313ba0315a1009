"""The best center of each cluster: a mean, a median, or a record."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts, as_floats, as_ints
from weaklb_cli.compiled import kernel, routine, wide
from weaklb_cli.geometry.selection import replace_largest
from weaklb_cli.geometry.space import (
    EARTH_RADIUS_KM,
    EUCLIDEAN,
    HAVERSINE,
    MANHATTAN,
    Space,
    cost,
    from_codes,
    to_coordinates,
)
from weaklb_cli.workers import Workers

_LINKS_PER_TASK = 1 << 16
_WEIGHT_ROUNDING = 1e-10  # Below the least difference between two weights, 1e-9.
_SETTLED = 1e-10  # A median step that gains less than this share of the cost is the last.


class Members(NamedTuple):
    """Cluster c holds `records[starts[c]:starts[c + 1]]`."""

    starts: Ints
    records: Ints
    amounts: Floats

    @classmethod
    def of_links(cls, records: Ints, clusters: Ints, amounts: Floats, count: int) -> "Members":
        starts = np.zeros(count + 2, np.int64)
        np.cumsum(np.bincount(clusters, minlength=count), out=starts[2:])
        members = cls(starts[:-1], np.empty(len(records), np.int64), np.empty(len(records)))
        _deal_links(as_ints(records), as_ints(clusters), as_floats(amounts), members)
        return members

    def cluster_of_links(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


def free_centers(
    space: Space, members: Members, centers: Floats, workers: Workers, steps: int
) -> Floats:
    """Means, or medians after at most `steps` of Weiszfeld's; for categories, the commonest."""
    centers = centers.copy()
    if space.columns > space.numbers:
        _set_commonest(space, members, centers)
    if space.metric == MANHATTAN:
        for column in range(space.numbers):
            _set_medians(space.points[members.records, column], members, centers[:, column])
    else:

        def move(start: int, stop: int) -> None:
            _move_centers(space, members, centers, start, stop, steps, np.zeros_like(centers[:1]))

        workers.map_ranges(move, len(centers), _clusters_per_task(members))
    return centers


def record_centers(
    space: Space,
    members: Members,
    min_sizes: Ints,
    weights: Floats,
    rows: Ints,
    workers: Workers,
    tries: int,
) -> Ints:
    """The best of each cluster's center and up to `tries` members whose bound its weight meets."""
    rows = rows.copy()

    def move(start: int, stop: int) -> None:
        tried = np.empty(tries, np.int32)
        _move_to_members(
            space, members, min_sizes, weights, rows, start, stop, np.empty(tries), tried
        )

    workers.map_ranges(move, len(rows), _clusters_per_task(members))
    return rows


def _clusters_per_task(members: Members) -> int:
    return max(1, _LINKS_PER_TASK * len(members.starts) // max(1, len(members.records)))


def _set_medians(values: Floats, members: Members, medians: Floats) -> None:
    order = np.lexsort((values, members.cluster_of_links()))
    totals = np.append(0, np.cumsum(members.amounts[order]))
    used = np.flatnonzero(np.diff(members.starts))
    halves = (totals[members.starts[used]] + totals[members.starts[used + 1]]) / 2
    # Between two middle values every point is a median; their midpoint is nobody's own value.
    below = values[order[np.searchsorted(totals, halves, side="left") - 1]]
    above = values[order[np.searchsorted(totals, halves, side="right") - 1]]
    medians[used] = (below + above) / 2


def _set_commonest(space: Space, members: Members, centers: Floats) -> None:
    codes, winners = to_coordinates(space, space.points)[1], to_coordinates(space, centers)[1]
    for column in range(codes.shape[1]):
        votes, elected = codes[members.records, column], winners[:, column].copy()
        _vote(votes, members, np.zeros(max(votes.max(), elected.max()) + 1), elected)
        winners[:, column] = elected
    centers[:, space.numbers : space.columns] = from_codes(space, winners)


@kernel
def _deal_links(records: Ints, clusters: Ints, amounts: Floats, members: Members) -> None:
    """A counting sort. `starts[c + 1]` begins as the start of cluster c and ends as its stop."""
    for link in range(len(records)):
        place = members.starts[clusters[link] + 1]
        members.records[place], members.amounts[place] = records[link], amounts[link]
        members.starts[clusters[link] + 1] += 1


@kernel
def _vote(codes: Ints, members: Members, tally: Floats, winners: Ints) -> None:
    """`codes` has an entry per link. A tie leaves the winner as it is."""
    for cluster in range(len(winners)):
        links = range(members.starts[cluster], members.starts[cluster + 1])
        for link in links:
            tally[codes[link]] += members.amounts[link]
        for link in links:
            if tally[codes[link]] > tally[winners[cluster]]:
                winners[cluster] = codes[link]
        for link in links:
            tally[codes[link]] = 0.0


@kernel
def _move_centers(
    space: Space,
    members: Members,
    centers: Floats,
    start: int,
    stop: int,
    steps: int,
    trial: Floats,
) -> None:
    is_mean = space.squared and space.metric == EUCLIDEAN
    for cluster in range(start, stop):
        if members.starts[cluster] == members.starts[cluster + 1]:
            continue
        least = np.inf if is_mean else _cluster_cost(space, members, cluster, centers, cluster)
        for _ in range(1 if is_mean else steps):
            _step(space, members, cluster, centers, trial)
            total = 0.0 if is_mean else _cluster_cost(space, members, cluster, trial, 0)
            if total < least:
                for column in range(space.numbers):
                    centers[cluster, column] = trial[0, column]
            if not total < least * (1 - _SETTLED):
                break
            least = total
        if not space.squared:
            _snap_to_member(space, members, cluster, centers, trial)


@routine
def _step(space: Space, members: Members, cluster: int, centers: Floats, trial: Floats) -> None:
    """Set `trial` to the members' weighted mean; for medians, by Vardi and Zhang's safe rule."""
    # Offsets from a member are summed, so that equal members give exactly their value.
    origin = space.points[members.records[members.starts[cluster]]]
    for column in range(len(space.caps)):
        trial[0, column] = 0.0 if column < space.numbers else centers[cluster, column]
    total, resting = 0.0, 0.0
    for link in range(members.starts[cluster], members.starts[cluster + 1]):
        record, pull = members.records[link], members.amounts[link]
        if not space.squared:
            distance = cost(space, space.points, record, centers, cluster)
            resting += pull if distance == 0 else 0.0
            pull = pull / distance if distance > 0 else 0.0
        total += pull
        for column in range(space.numbers):
            trial[0, column] += pull * (space.points[record, column] - origin[column])
    for column in range(space.numbers):
        trial[0, column] = origin[column] + (trial[0, column] / total if total else 0.0)
    if resting and total:
        # Members at the center hold it back, unless the pull of the others is stronger.
        held = min(1.0, resting / (total * cost(space, trial, 0, centers, cluster)))
        for column in range(space.numbers):
            trial[0, column] += held * (centers[cluster, column] - trial[0, column])
    if space.metric == HAVERSINE:
        length = np.sqrt(trial[0, 0] ** 2 + trial[0, 1] ** 2 + trial[0, 2] ** 2)
        for column in range(3):
            on_sphere = trial[0, column] * EARTH_RADIUS_KM / length
            trial[0, column] = on_sphere if length > 0 else origin[column]


@routine
def _snap_to_member(
    space: Space, members: Members, cluster: int, centers: Floats, trial: Floats
) -> None:
    """Weiszfeld's steps only creep toward a median that is a member, so try the nearest one."""
    nearest, least = 0, np.inf
    for link in range(members.starts[cluster], members.starts[cluster + 1]):
        distance = cost(space, space.points, members.records[link], centers, cluster)
        if distance < least:
            nearest, least = members.records[link], distance
    for column in range(len(space.caps)):
        source = space.points[nearest] if column < space.numbers else centers[cluster]
        trial[0, column] = source[column]
    before = _cluster_cost(space, members, cluster, centers, cluster)
    if _cluster_cost(space, members, cluster, trial, 0) < before:
        for column in range(space.numbers):
            centers[cluster, column] = trial[0, column]


@kernel
def _move_to_members(
    space: Space,
    members: Members,
    min_sizes: Ints,
    weights: Floats,
    rows: Ints,
    start: int,
    stop: int,
    costs: Floats,
    tried: SmallInts,
) -> None:
    """Try the members nearest to the center, found with a heap in `costs` and `tried`."""
    for cluster in range(start, stop):
        links = range(members.starts[cluster], members.starts[cluster + 1])
        weight = weights[cluster]
        for rank in range(len(tried)):
            costs[rank] = np.inf
        for link in links:
            record = members.records[link]
            link_cost = cost(space, space.points, record, space.points, rows[cluster])
            if 0 < link_cost < costs[0] and min_sizes[record] <= weight + _WEIGHT_ROUNDING:
                replace_largest(costs, tried, len(tried), link_cost, record)
        least = _cluster_cost(space, members, cluster, space.points, rows[cluster])
        for rank in range(len(tried)):
            if costs[rank] < np.inf:
                total = _cluster_cost(space, members, cluster, space.points, wide(tried[rank]))
                if total < least:
                    rows[cluster], least = tried[rank], total


@routine
def _cluster_cost(space: Space, members: Members, cluster: int, points: Floats, row: int) -> float:
    total = 0.0
    for link in range(members.starts[cluster], members.starts[cluster + 1]):
        total += members.amounts[link] * cost(
            space, space.points, members.records[link], points, row
        )
    return total
