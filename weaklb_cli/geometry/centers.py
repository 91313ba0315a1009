"""The best center of each cluster: a mean, a median, or a record.

No function here makes a cluster cost more than it does at the center that it is given.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.compiled import inlined, kernel, routine
from weaklb_cli.geometry.space import (
    EARTH_RADIUS_KM,
    EUCLIDEAN,
    HAVERSINE,
    MANHATTAN,
    Space,
    cost,
)
from weaklb_cli.workers import Workers

_LINKS_PER_TASK = 1 << 16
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
        members = cls(starts[:-1], np.empty_like(records), np.empty_like(amounts))
        _deal_links(records, clusters, amounts, members)
        return members

    def cluster_of_links(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


def free_centers(
    space: Space, members: Members, centers: Floats, workers: Workers, steps: int
) -> Floats:
    """Means, or medians after at most `steps` of Weiszfeld's; for categories, the commonest."""
    centers = centers.copy()
    if space.metric == MANHATTAN:
        for column in range(space.numbers):
            _set_medians(space.points[members.records, column], members, centers[:, column])
    else:

        def move(start: int, stop: int) -> None:
            _move_centers(space, members, centers, start, stop, steps, np.zeros_like(centers[:1]))

        workers.map_ranges(move, len(centers), _clusters_per_task(members))
    for column in range(space.numbers, space.columns):
        _set_commonest(space, members, centers, column)
    return centers


def record_centers(
    space: Space, members: Members, min_sizes: Ints, rows: Ints, workers: Workers, tries: int
) -> Ints:
    """The best of each cluster's center and up to `tries` members whose bound its weight meets."""
    rows = rows.copy()

    def move(start: int, stop: int) -> None:
        _move_to_members(space, members, min_sizes, rows, start, stop, np.empty(tries), tries)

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


def _set_commonest(space: Space, members: Members, centers: Floats, column: int) -> None:
    spacing = 2 * space.caps[column]
    tally = np.zeros(round(space.points[:, column].max() / spacing) + 1)
    _vote(space, members, centers, column, spacing, tally)


@kernel
def _deal_links(records: Ints, clusters: Ints, amounts: Floats, members: Members) -> None:
    """A counting sort. `starts[c + 1]` begins as the start of cluster c and ends as its stop."""
    for link in range(len(records)):
        place = members.starts[clusters[link] + 1]
        members.records[place], members.amounts[place] = records[link], amounts[link]
        members.starts[clusters[link] + 1] += 1


@kernel
def _vote(
    space: Space, members: Members, centers: Floats, column: int, spacing: float, tally: Floats
) -> None:
    for cluster in range(len(centers)):
        links, most = range(members.starts[cluster], members.starts[cluster + 1]), 0.0
        for link in links:
            record = members.records[link]
            vote = members.amounts[link]
            if not space.squared and space.metric == EUCLIDEAN:
                vote *= _mismatch_cost(space, record, centers, cluster, column)
            tally[round(space.points[record, column] / spacing)] += vote
        winner = centers[cluster, column]
        for link in links:
            value = space.points[members.records[link], column]
            if tally[round(value / spacing)] > most:
                winner, most = value, tally[round(value / spacing)]
            tally[round(value / spacing)] = 0.0
        centers[cluster, column] = winner


@routine
def _mismatch_cost(space: Space, record: int, centers: Floats, cluster: int, column: int) -> float:
    kept = centers[cluster, column]
    centers[cluster, column] = -2 * space.caps[column]
    differing = cost(space, space.points, record, centers, cluster)
    centers[cluster, column] = space.points[record, column]
    matching = cost(space, space.points, record, centers, cluster)
    centers[cluster, column] = kept
    return differing - matching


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
    rows: Ints,
    start: int,
    stop: int,
    nearest_costs: Floats,
    tries: int,
) -> None:
    pass


@inlined
def _cluster_cost(space: Space, members: Members, cluster: int, points: Floats, row: int) -> float:
    total = 0.0
    for link in range(members.starts[cluster], members.starts[cluster + 1]):
        total += members.amounts[link] * cost(
            space, space.points, members.records[link], points, row
        )
    return total
