"""Exact neighbours on a wide Euclidean table, where a tree skips nothing: all pairs, in blocks.

Dot products in single precision rule out nearly every pair, with an allowance for their rounding.
The rest are measured as everywhere else, so the result is the same on any processor.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weaklb_cli.compiled import inlined, kernel, routine
from weaklb_cli.geometry.lanes import (
    SINGLE_LANES,
    fill_singles,
    first_lane,
    lanes_below,
    load_singles,
    multiply_add,
)
from weaklb_cli.geometry.selection import replace_largest, sort_heap
from weaklb_cli.geometry.space import Space, cost_of_gap, gap
from weaklb_cli.geometry.walk import Neighbours
from weaklb_cli.workers import Workers

_TASK_SIZE = 256  # Queries that stay in the cache while all points pass. A multiple of 4.
_ROUNDING = 2.0**-21  # Per term of a sum: eight times that of a single.
_UNDERFLOW = 1e-30


class _Singles(NamedTuple):
    """The numbers less their mean, in units of the largest. The padding never qualifies."""

    rows: NDArray[np.float32]
    tiles: NDArray[np.float32]  # (tiles, numbers, lanes), times -2.
    norms: NDArray[np.float32]  # Squared, less the allowance.
    limits: NDArray[np.float32]  # Per query, what a point's norm plus product must be below.
    unit: float  # Of a gap.


def neighbours_by_products(space: Space, count: int, workers: Workers) -> Neighbours:
    numbers = space.points[:, : space.numbers] - space.points[:, : space.numbers].mean(axis=0)
    largest, padding = np.abs(numbers).max() or 1.0, -space.size % SINGLE_LANES
    rows = np.pad(numbers / largest, ((0, padding), (0, 0))).astype(np.float32)
    tiles = -2 * rows.reshape(-1, SINGLE_LANES, space.numbers).swapaxes(1, 2)
    norms = (rows.astype(float) ** 2).sum(axis=1) * (1 - (space.numbers + 4) * _ROUNDING)
    is_real = np.arange(len(rows)) < space.size
    norms, limits = np.where(is_real, norms, np.inf), np.where(is_real, np.inf, -np.inf)
    singles = _Singles(
        rows, tiles.copy(), norms.astype(np.float32), limits.astype(np.float32), largest**2
    )
    found = Neighbours.empty(space.size, count)
    found.costs[:] = np.inf

    def search(start: int, stop: int) -> None:
        _search(space, singles, start, stop, found)

    workers.map_ranges(search, space.size, _TASK_SIZE, "Finding neighbours")
    return found


@kernel
def _search(space: Space, singles: _Singles, start: int, stop: int, found: Neighbours) -> None:
    """Four queries at a time, so that each column of a tile is loaded once for all four."""
    rows, limits = singles.rows, singles.limits
    for tile in range(len(singles.tiles)):
        for query in range(start, stop, 4):
            first = second = third = fourth = load_singles(singles.norms, tile * SINGLE_LANES)
            for column in range(space.numbers):
                values = load_singles(singles.tiles, (tile * space.numbers + column) * SINGLE_LANES)
                first = multiply_add(values, fill_singles(rows[query, column]), first)
                second = multiply_add(values, fill_singles(rows[query + 1, column]), second)
                third = multiply_add(values, fill_singles(rows[query + 2, column]), third)
                fourth = multiply_add(values, fill_singles(rows[query + 3, column]), fourth)
            near = (
                lanes_below(first, fill_singles(limits[query])),
                lanes_below(second, fill_singles(limits[query + 1])),
                lanes_below(third, fill_singles(limits[query + 2])),
                lanes_below(fourth, fill_singles(limits[query + 3])),
            )
            if near[0] | near[1] | near[2] | near[3]:
                for offset in range(4):
                    _offer(space, singles, query + offset, tile, near[offset], found)
    for query in range(start, stop):
        _finish(space, query, found)


@routine
def _offer(
    space: Space, singles: _Singles, query: int, tile: int, lanes: int, found: Neighbours
) -> None:
    while lanes:
        row, lanes = tile * SINGLE_LANES + first_lane(lanes), lanes & (lanes - 1)
        gaps, own = found.costs[query], gap(space, space.points, query, space.points, row)
        if own < gaps[0]:
            replace_largest(gaps, found.rows[query], len(gaps), own, row)
            limit = gaps[0] / singles.unit * (1 + _ROUNDING) + _UNDERFLOW - singles.norms[query]
            singles.limits[query] = limit if gaps[0] else -np.inf


@inlined
def _finish(space: Space, query: int, found: Neighbours) -> None:
    gaps = found.costs[query]
    sort_heap(gaps, found.rows[query])
    for rank in range(len(gaps)):
        gaps[rank] = cost_of_gap(space, gaps[rank])
    found.reach[query] = gaps[-1]
