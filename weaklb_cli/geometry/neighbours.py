"""The nearest points to a point."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts, as_floats
from weaklb_cli.compiled import inlined, kernel
from weaklb_cli.geometry.lanes import TILE_LANES, fill_tile, first_lane, lanes_below, store
from weaklb_cli.geometry.selection import replace_largest, sort_heap
from weaklb_cli.geometry.space import PRECOMPUTED, Space, cost_of_gap
from weaklb_cli.geometry.tree import STACK_SIZE, Tree, box_gaps, build_tree, tile_gaps
from weaklb_cli.workers import Workers

_UNLIMITED = 1 << 40
NARROW = 10  # Columns up to which nearly every query ends by itself within the first limit.
_NARROW_VISITS, _WIDE_VISITS = 800, 120  # Tiles per inexact query.
_EXACT_SIZE = 6000  # The solvers with a proven factor need exact neighbours up to here.
_EXACT_WORK = 2e9  # Records squared times columns, up to which even a full scan is quick.


class Neighbours(NamedTuple):
    rows: SmallInts  # (queries, count)
    costs: Floats  # Ascending along each row.
    reach: Floats  # No point that is not listed costs less than this.


def nearest(
    space: Space, queries: Floats, count: int, workers: Workers, *, exact: bool = True
) -> Neighbours:
    """The `count` points of `space` nearest to each query.

    An inexact search limits its work, so that wide tables do not make it quadratic.
    """
    return Index(space).nearest(queries, count, workers, exact=exact)


class Index:
    """Searches among the points of one space, keeping what later searches can use."""

    def __init__(self, space: Space, *, is_ordered: bool = False) -> None:
        """`is_ordered`: the points already stand in `spatial_order`."""
        self.space = space
        self._is_ordered = is_ordered
        self._tree: Tree | None = None
        self._own: Neighbours | None = None

    def tree(self, workers: Workers) -> Tree:
        if self._tree is None:
            order = np.arange(self.space.size, dtype=np.int32) if self._is_ordered else None
            self._tree = build_tree(self.space, workers, order)
        return self._tree

    @cached_property
    def is_small(self) -> bool:
        space = self.space
        is_quick = space.size <= _EXACT_SIZE or space.size**2 * space.columns <= _EXACT_WORK
        return is_quick or space.metric == PRECOMPUTED

    def nearest(
        self,
        queries: Floats,
        count: int,
        workers: Workers,
        *,
        exact: bool = True,
        step: str | None = None,
    ) -> Neighbours:
        tree, queries = self.tree(workers), as_floats(queries)
        shape = (len(queries), count)
        found = Neighbours(np.empty(shape, np.int32), np.empty(shape), np.empty(len(queries)))
        visits = count + (_NARROW_VISITS if self.space.columns <= NARROW else _WIDE_VISITS)
        visits = _UNLIMITED if exact or self.is_small else visits

        def search(start: int, stop: int) -> None:
            part = Neighbours._make(array[start:stop] for array in found)
            walk = _Walk(np.empty(STACK_SIZE, np.int64), np.empty(STACK_SIZE), np.empty(TILE_LANES))
            _search_all(self.space, tree, queries[start:stop], visits, walk, part)

        workers.map_ranges(search, len(queries), max(1, 65536 // (count + 16)), step)
        return found

    def own_neighbours(self, count: int, workers: Workers) -> Neighbours:
        """At least `count` inexact neighbours of every point, itself or a copy of it first."""
        count = min(count, self.space.size)
        if self._own is None or self._own.rows.shape[1] < count:
            step = "Finding neighbours"
            self._own = self.nearest(self.space.points, count, workers, exact=False, step=step)
        return self._own

    @property
    def known_neighbours(self) -> Neighbours | None:
        """What `own_neighbours` has found so far."""
        return self._own

    def neighbours_of(self, rows: Ints, count: int, workers: Workers) -> Neighbours:
        """`count` inexact neighbours of some of the points."""
        if self._own is None or self._own.rows.shape[1] < count:
            return self.nearest(self.space.points[rows], count, workers, exact=False)
        own = self._own
        reach = np.minimum(own.reach[rows], own.costs[rows, count - 1])
        return Neighbours(own.rows[rows, :count], own.costs[rows, :count], reach)


class _Walk(NamedTuple):
    cells: Ints  # A stack of cells to visit,
    gaps: Floats  # and the gaps to their boxes.
    lanes: Floats


@kernel
def _search_all(
    space: Space, tree: Tree, queries: Floats, visits: int, walk: _Walk, found: Neighbours
) -> None:
    for query in range(len(queries)):
        gaps, rows = found.costs[query], found.rows[query]
        for rank in range(len(gaps)):
            gaps[rank] = np.inf
        reach = _search(space, tree, queries[query], visits, walk, gaps, rows)
        sort_heap(gaps, rows)
        for rank in range(len(gaps)):
            gaps[rank] = cost_of_gap(space, gaps[rank])
        found.reach[query] = cost_of_gap(space, reach)


@inlined
def _search(
    space: Space, tree: Tree, query: Floats, visits: int, walk: _Walk, gaps: Floats, rows: SmallInts
) -> float:
    """Fill a max-heap with the nearest points; return a gap that no other point falls below."""
    tile_count, skipped = len(tree.tiles), np.inf
    walk.cells[0], walk.gaps[0], depth = len(tree.used_lanes) - 1, 0.0, 1
    while depth:
        depth -= 1
        cell = walk.cells[depth]
        if walk.gaps[depth] >= gaps[0]:
            continue
        if visits <= 0:
            skipped = min(skipped, walk.gaps[depth])
        elif cell < tile_count:
            visits -= 1
            lanes = tile_gaps(space, tree, cell, query, walk.lanes)
            closer = lanes_below(lanes, fill_tile(gaps[0])) & tree.used_lanes[cell]
            store(walk.lanes, 0, lanes)
            while closer:
                lane, closer = first_lane(closer), closer & (closer - 1)
                if walk.lanes[lane] < gaps[0]:
                    row = tree.order[cell * TILE_LANES + lane]
                    replace_largest(gaps, rows, len(gaps), walk.lanes[lane], row)
        else:
            lanes = box_gaps(space, tree, cell - tile_count, query)
            closer = lanes_below(lanes, fill_tile(gaps[0])) & tree.used_lanes[cell]
            store(walk.lanes, 0, lanes)
            depth = _push_nearest_last(walk, depth, tree.first_child[cell - tile_count], closer)
    return min(skipped, gaps[0])


@inlined
def _push_nearest_last(walk: _Walk, depth: int, first_child: int, lanes: int) -> int:
    floor = depth
    while lanes:
        lane, lanes = first_lane(lanes), lanes & (lanes - 1)
        place = depth
        while place > floor and walk.gaps[place - 1] <= walk.lanes[lane]:
            walk.cells[place], walk.gaps[place] = walk.cells[place - 1], walk.gaps[place - 1]
            place -= 1
        walk.cells[place], walk.gaps[place] = first_child + lane, walk.lanes[lane]
        depth += 1
    return depth
