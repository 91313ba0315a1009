"""The reverse search: every record has a reach, and we ask which records reach a point."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts
from weaklb_cli.compiled import inlined, kernel, routine
from weaklb_cli.geometry.lanes import (
    TILE_LANES,
    Lanes,
    fill_tile,
    first_lane,
    greater,
    lanes_below,
    load_tile,
    store,
)
from weaklb_cli.geometry.space import EUCLIDEAN, HAVERSINE, Space, cost_of_gap
from weaklb_cli.geometry.tree import MOST_LEVELS, Tree, box_gaps, tile_gaps


class Found(NamedTuple):
    """Room for one search at a time."""

    rows: SmallInts
    costs: Floats
    stack: Ints
    lanes: Floats

    @classmethod
    def for_records(cls, size: int) -> "Found":
        stack = np.empty(MOST_LEVELS * TILE_LANES, np.int64)
        return cls(np.empty(size, np.int32), np.empty(size), stack, np.empty(TILE_LANES))


def cell_reaches(tree: Tree, reach: Floats) -> Floats:
    """For every lane of every cell, the longest reach inside it."""
    reaches = np.full((len(tree.used_lanes), TILE_LANES), -np.inf)
    update_cell_reaches(tree, reach, reaches)
    return reaches


@kernel
def update_cell_reaches(tree: Tree, reach: Floats, reaches: Floats) -> None:
    for place in range(len(tree.order)):
        reaches[place // TILE_LANES, place % TILE_LANES] = reach[tree.order[place]]
    for node in range(len(tree.first_child)):
        cell = len(tree.tiles) + node
        for lane in range(TILE_LANES):
            if tree.used_lanes[cell] >> lane & 1:
                longest = -np.inf
                for inner in range(TILE_LANES):
                    longest = max(longest, reaches[tree.first_child[node] + lane, inner])
                reaches[cell, lane] = longest


@routine
def find_reaching(
    space: Space, tree: Tree, reaches: Floats, query: Floats, extra: float, found: Found
) -> int:
    """List the records whose cost to `query` is below their reach plus `extra`; return how many."""
    tile_count, count = len(tree.tiles), 0
    found.stack[0], depth = len(tree.used_lanes) - 1, 1
    while depth:
        depth -= 1
        cell = found.stack[depth]
        limits = gap_limits(space, load_tile(reaches, cell * TILE_LANES) + fill_tile(extra))
        if cell < tile_count:
            gaps = tile_gaps(space, tree, cell, query, found.lanes)
            lanes = lanes_below(gaps, limits) & tree.used_lanes[cell]
            store(found.lanes, 0, gaps)
            while lanes:
                lane, lanes = first_lane(lanes), lanes & (lanes - 1)
                found.rows[count] = tree.order[cell * TILE_LANES + lane]
                found.costs[count] = cost_of_gap(space, found.lanes[lane])
                count += found.costs[count] < reaches[cell, lane] + extra
        else:
            gaps = box_gaps(space, tree, cell - tile_count, query)
            lanes = lanes_below(gaps, limits) & tree.used_lanes[cell]
            while lanes:
                lane, lanes = first_lane(lanes), lanes & (lanes - 1)
                found.stack[depth] = tree.first_child[cell - tile_count] + lane
                depth += 1
    return count


@inlined
def gap_limits(space: Space, costs: Lanes) -> Lanes:
    """Gaps that a point must stay below if it is to cost less than `costs`."""
    costs = greater(costs, fill_tile(0.0))
    if space.metric == EUCLIDEAN or space.metric == HAVERSINE:  # A chord is shorter than its arc.
        return costs if space.squared else costs * costs
    # The gap is the distance here, and sqrt(c) <= c + 1/4.
    return costs + fill_tile(0.25) if space.squared else costs
