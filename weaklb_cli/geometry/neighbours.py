"""The nearest points to a point."""

from functools import cached_property

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats
from weaklb_cli.geometry.lanes import TILE_LANES
from weaklb_cli.geometry.space import PRECOMPUTED, Space
from weaklb_cli.geometry.tree import Tree, build_tree
from weaklb_cli.geometry.walk import Neighbours, search
from weaklb_cli.workers import Workers

_UNLIMITED = 1 << 40
NARROW = 10  # Columns up to which nearly every query ends by itself within the first limit.
_NARROW_VISITS, _WIDE_VISITS = 800, 120  # Tiles per inexact query.
_EXACT_SIZE = 6000  # The solvers with a proven factor need exact neighbours up to here.
_EXACT_WORK = 2e9  # Records squared times columns, up to which even a full scan is quick.
_TASK = 1 << 16  # Neighbours that one task finds, at the most.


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
        is_narrow = self.space.columns <= NARROW
        visits = count + (_NARROW_VISITS if is_narrow else _WIDE_VISITS)
        visits = _UNLIMITED if exact or self.is_small else visits
        # A tile's own points walk together, unless each needs its few visits for its own way.
        are_tiles = self._is_ordered and queries is self.space.points
        party = TILE_LANES if are_tiles and (is_narrow or visits == _UNLIMITED) else 1

        def search_part(start: int, stop: int) -> None:
            part = Neighbours._make(array[start:stop] for array in found)
            search(self.space, tree, queries[start:stop], party, visits, part)

        parties = max(1, _TASK // party // (count + TILE_LANES))
        workers.map_ranges(search_part, len(queries), parties * party, step)
        return found

    def own_neighbours(self, count: int, workers: Workers, *, exact: bool = False) -> Neighbours:
        """At least `count` neighbours of every point, itself or a copy of it first."""
        count = min(count, self.space.size)
        if self._own is None or self._own.rows.shape[1] < count:
            step = "Finding neighbours"
            self._own = self.nearest(self.space.points, count, workers, exact=exact, step=step)
        return self._own

    @property
    def known_neighbours(self) -> Neighbours | None:
        """What `own_neighbours` has found so far."""
        return self._own

    @property
    def was_cut_short(self) -> bool:
        """Whether some of the known neighbours may not be the nearest."""
        return self._own is not None and bool((self._own.reach < self._own.costs[:, -1]).any())

    def neighbours_of(self, rows: Ints, count: int, workers: Workers) -> Neighbours:
        """`count` inexact neighbours of some of the points."""
        if self._own is None or self._own.rows.shape[1] < count:
            return self.nearest(self.space.points[rows], count, workers, exact=False)
        own = self._own
        reach = np.minimum(own.reach[rows], own.costs[rows, count - 1])
        return Neighbours(own.rows[rows, :count], own.costs[rows, :count], reach)
