"""Compares records with a few centers, to list the moves that could pay at the present prices."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, SmallInts
from weaklb_cli.clustering.refine.cycles import NONE, Assignment, Offers
from weaklb_cli.compiled import inlined, kernel
from weaklb_cli.geometry.lanes import (
    TILE_LANES,
    fill_tile,
    first_lane,
    lanes_below,
    load_tile,
    store,
)
from weaklb_cli.geometry.reach import gap_limits
from weaklb_cli.geometry.selection import replace_largest
from weaklb_cli.geometry.space import Space, cost, cost_of_gap
from weaklb_cli.geometry.tree import Tree, tile_gaps

_TARGETS = 3  # The most clusters that one record offers to move to.
_MOST_OFFERS = 2 * _TARGETS + 2
_MARGIN = 1.0  # Moves are offered that add up to this share of a link's cost, prices aside,
_SHARING_MARGIN = 0.5  # and sharing where the price covers this share of its cost.


class _Draft(NamedTuple):
    edges: SmallInts
    costs: Floats
    records: SmallInts
    masses: Floats  # Per record.
    prices: Floats  # Padded to whole tiles.
    lanes: Floats
    target_values: Floats  # A max-heap of cost - price,
    targets: SmallInts  # and of the clusters.


def list_offers(
    space: Space,
    masses: Floats,
    centers: Floats,
    tiles: Tree,
    assignment: Assignment,
    may_share: bool,
) -> Offers:
    """`tiles` holds the centers in their own order."""
    room, edges = _MOST_OFFERS * space.size, len(assignment.prices) ** 2
    prices = np.append(assignment.prices, np.zeros(TILE_LANES))
    lists = np.empty(room, np.int32), np.empty(room), np.empty(room, np.int32)
    heap = np.empty(_TARGETS), np.empty(_TARGETS, np.int32)
    draft = _Draft(*lists, masses, prices, np.empty(TILE_LANES), *heap)
    count = _draft_offers(space, centers, tiles, assignment.homes, may_share, draft)
    sizes = np.bincount(draft.edges[:count], minlength=edges)
    starts = np.cumsum(sizes) - sizes
    offers = Offers(starts, starts.copy(), np.empty(count), np.empty(count, np.int32))
    _file_offers(draft, offers)
    return offers


@kernel
def _draft_offers(
    space: Space, centers: Floats, tiles: Tree, homes: SmallInts, may_share: bool, draft: _Draft
) -> int:
    nowhere, count = len(centers), 0
    for record in range(len(homes)):
        first, second = homes[record, 0], homes[record, 1]
        own = draft.masses[record] * cost(space, space.points, record, centers, first)
        limit = (1 + _MARGIN) * own - draft.prices[first] if second == nowhere else np.inf
        if may_share:
            limit = max(limit, _SHARING_MARGIN * own)
        _find_targets(space, tiles, record, first, second, limit, draft)
        for slot in range(1 + (second != nowhere)):
            home = homes[record, slot]
            if slot:
                own = draft.masses[record] * cost(space, space.points, record, centers, home)
            if second != nowhere:
                count = _add(draft, count, home * (nowhere + 1) + nowhere, -own, record)
            for rank in range(_TARGETS):
                target = draft.targets[rank]
                if target == NONE:
                    continue
                there = draft.target_values[rank] + draft.prices[target]
                count = _add(draft, count, home * (nowhere + 1) + target, there - own, record)
                if (
                    may_share
                    and second == nowhere
                    and draft.prices[target] > _SHARING_MARGIN * there
                ):
                    count = _add(draft, count, nowhere * (nowhere + 1) + target, there, record)
    return count


@inlined
def _find_targets(
    space: Space, tiles: Tree, record: int, first: int, second: int, limit: float, draft: _Draft
) -> None:
    values, targets, mass = draft.target_values, draft.targets, draft.masses[record]
    for rank in range(_TARGETS):
        values[rank], targets[rank] = limit, NONE
    for tile in range(len(tiles.tiles)):
        gaps = tile_gaps(space, tiles, tile, space.points[record], draft.lanes)
        affordable = load_tile(draft.prices, tile * TILE_LANES) + fill_tile(values[0])
        limits = gap_limits(space, affordable * fill_tile(1 / mass))
        lanes = lanes_below(gaps, limits) & tiles.used_lanes[tile]
        store(draft.lanes, 0, gaps)
        while lanes:
            lane, lanes = first_lane(lanes), lanes & (lanes - 1)
            cluster = tile * TILE_LANES + lane
            value = mass * cost_of_gap(space, draft.lanes[lane]) - draft.prices[cluster]
            if value < values[0] and cluster != first and cluster != second:
                replace_largest(values, targets, _TARGETS, value, cluster)


@inlined
def _add(draft: _Draft, count: int, edge: int, added_cost: float, record: int) -> int:
    draft.edges[count], draft.costs[count], draft.records[count] = edge, added_cost, record
    return count + 1


@kernel
def _file_offers(draft: _Draft, offers: Offers) -> None:
    for entry in range(len(offers.costs)):
        place = offers.stops[draft.edges[entry]]
        offers.costs[place], offers.records[place] = draft.costs[entry], draft.records[entry]
        offers.stops[draft.edges[entry]] += 1
