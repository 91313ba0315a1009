"""A k-d tree laid out for vector instructions.

A *cell* is either a tile of 16 points or a node that holds the boxes around 16 lower cells. One
pass over a cell's columns compares a point with all 16. Tiles come first, and the last node is
the root.
"""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts, aligned_zeros
from weaklb_cli.compiled import inlined, kernel, routine
from weaklb_cli.geometry.lanes import (
    TILE_LANES,
    Lanes,
    fill_tile,
    greater,
    lesser,
    load_tile,
    magnitude,
)
from weaklb_cli.geometry.selection import select
from weaklb_cli.geometry.space import MANHATTAN, PRECOMPUTED, Space
from weaklb_cli.workers import Workers

MOST_LEVELS = 8  # Of cells, in a tree of 2^32 points.
_TASK_SIZE = 1 << 15
_SPREAD_SAMPLE = 48


class Tree(NamedTuple):
    order: SmallInts  # The row of each point, tile by tile.
    tiles: Floats  # (tiles, columns, lanes)
    lows: Floats  # (nodes, columns, lanes)
    highs: Floats
    first_child: Ints  # Per node.
    used_lanes: Ints  # Per cell, a bit mask.


def spatial_order(space: Space, workers: Workers) -> SmallInts:
    """An order in which every aligned run of 16 * 2^j points is a box of the k-d tree."""
    order, keys = np.arange(space.size, dtype=np.int32), np.empty(space.size)
    if space.metric == PRECOMPUTED:
        return order

    def halve(span: tuple[int, int]) -> list[tuple[int, int]]:
        start, stop = span
        middle = _split(space, order, keys, start, stop)
        return [(start, middle), (middle, stop)] if middle < stop else []

    spans = [(0, space.size)]
    while spans:
        spans = [half for halves in workers.map(halve, spans) for half in halves]
    return order


def build_tree(space: Space, workers: Workers, order: SmallInts | None = None) -> Tree:
    order = spatial_order(space, workers) if order is None else order
    # How many points, tiles, and nodes of each level there are. Each level groups the one before.
    counts = [space.size, -(-space.size // TILE_LANES)]
    while counts[-1] > 1 or len(counts) == 2:
        counts.append(-(-counts[-1] // TILE_LANES))
    starts = np.cumsum([0, *counts[1:]])
    offsets = [np.arange(0, count, TILE_LANES) for count in counts[:-1]]
    used = [np.minimum(count - at, TILE_LANES) for count, at in zip(counts, offsets, strict=False)]
    children = [start + at for start, at in zip(starts, offsets[1:], strict=False)]
    first_child = np.concatenate([np.empty(0, np.int64), *children])
    tiles = aligned_zeros(counts[1], space.columns, TILE_LANES)
    lows, highs = aligned_zeros(2, len(first_child), space.columns, TILE_LANES)
    tree = Tree(order, tiles, lows, highs, first_child, (1 << np.concatenate(used)) - 1)
    _fill_cells(space.points, tree)
    return tree


@kernel
def _split(space: Space, order: SmallInts, keys: Floats, start: int, stop: int) -> int:
    """Halve a large range and return its middle, or finish a small one and return `stop`."""
    span = TILE_LANES
    while span < stop - start:
        span *= 2
    while span > TILE_LANES:
        for first in range(start, stop - span // 2, span):
            last = min(first + span, stop)
            column = _widest_column(space, order, first, last)
            for place in range(first, last):
                keys[place] = space.points[order[place], column]
            select(keys[first:last], order[first:last], span // 2)
        if span > _TASK_SIZE:
            return start + span // 2
        span //= 2
    return stop


@routine
def _widest_column(space: Space, order: SmallInts, start: int, stop: int) -> int:
    stride = max(1, (stop - start) // _SPREAD_SAMPLE)
    widest, largest = 0, -1.0
    for column in range(space.columns):
        origin, count, total, squares = space.points[order[start], column], 0, 0.0, 0.0
        for place in range(start, stop, stride):
            value = space.points[order[place], column] - origin
            count, total, squares = count + 1, total + value, squares + value * value
        spread = min(squares / count - (total / count) ** 2, space.caps[column] ** 2 / 4)
        if spread > largest:
            widest, largest = column, spread
    return widest


@kernel
def _fill_cells(points: Floats, tree: Tree) -> None:
    tile_count, columns = tree.tiles.shape[:2]
    for place in range(len(tree.order)):
        for column in range(columns):
            value = points[tree.order[place], column]
            tree.tiles[place // TILE_LANES, column, place % TILE_LANES] = value
    for node in range(len(tree.first_child)):
        for lane in range(TILE_LANES):
            if not tree.used_lanes[tile_count + node] >> lane & 1:
                break
            child = tree.first_child[node] + lane
            lows = tree.tiles[child] if child < tile_count else tree.lows[child - tile_count]
            highs = tree.tiles[child] if child < tile_count else tree.highs[child - tile_count]
            for column in range(columns):
                low, high = np.inf, -np.inf
                for inner in range(TILE_LANES):
                    if tree.used_lanes[child] >> inner & 1:
                        low, high = min(low, lows[column, inner]), max(high, highs[column, inner])
                tree.lows[node, column, lane], tree.highs[node, column, lane] = low, high


@inlined
def tile_gaps(space: Space, tree: Tree, tile: int, query: Floats, scratch: Floats) -> Lanes:
    """The gaps from a point to those of a tile."""
    if space.metric == PRECOMPUTED:
        for lane in range(TILE_LANES):
            scratch[lane] = space.matrix[int(query[0]), int(tree.tiles[tile, 0, lane])]
        return load_tile(scratch, 0)
    return coordinate_gaps(space, tree.tiles, tile, query)


@inlined
def coordinate_gaps(space: Space, tiles: Floats, tile: int, query: Floats) -> Lanes:
    total = fill_tile(0.0)
    for column in range(space.columns):
        values = load_tile(tiles, (tile * space.columns + column) * TILE_LANES)
        total = total + _term(space, column, values - fill_tile(query[column]))
    return total


@inlined
def box_gaps(space: Space, tree: Tree, node: int, query: Floats) -> Lanes:
    """For each box of a node, a gap that no point inside it falls below."""
    total = fill_tile(0.0)
    for column in range(0 if space.metric == PRECOMPUTED else space.columns):
        position, value = (node * space.columns + column) * TILE_LANES, fill_tile(query[column])
        inside = lesser(
            greater(value, load_tile(tree.lows, position)), load_tile(tree.highs, position)
        )
        total = total + _term(space, column, inside - value)
    return total


@inlined
def _term(space: Space, column: int, difference: Lanes) -> Lanes:
    if column >= space.numbers:
        difference = lesser(magnitude(difference), fill_tile(space.caps[column]))
    return magnitude(difference) if space.metric == MANHATTAN else difference * difference
