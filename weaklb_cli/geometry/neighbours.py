"""The nearest points to a point."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.geometry.descent import improve_neighbours
from weaklb_cli.geometry.lanes import TILE_LANES
from weaklb_cli.geometry.products import neighbours_by_products
from weaklb_cli.geometry.space import EUCLIDEAN, PRECOMPUTED, Space
from weaklb_cli.geometry.tree import Tree, build_tree
from weaklb_cli.geometry.walk import Neighbours, Search
from weaklb_cli.workers import Workers

_UNLIMITED = 1 << 40
NARROW = 10  # Columns up to which nearly every query ends by itself within the first limit.
_NARROW_VISITS, _WIDE_VISITS = 800, 120  # Tiles per inexact query.
_EXACT_SIZE = 6000  # The solvers with a proven factor need exact neighbours up to here.
_EXACT_WORK = 2e9  # Records squared times columns, up to which even a full scan is quick.
_PROBED_TILES = 64
_FEW_VALUES = 2_200_000  # Up to here, products take no longer than a short walk and its descent.
_PRODUCT_SPEED = 5  # Values that products compare while a walk compares one.


def nearest(
    space: Space, queries: Floats, count: int, workers: Workers, *, exact: bool = True
) -> Neighbours:
    """The `count` points of `space` nearest to each query.

    An inexact search limits its work, so that wide tables do not make it quadratic.
    """
    return Index(space).nearest(queries, count, workers, exact=exact)


class Index:
    """Searches among the points of one space, keeping what later searches can use."""

    def __init__(
        self, space: Space, *, is_ordered: bool = False, work: float = 0.0, haste: float = 1.0
    ) -> None:
        """`is_ordered`: the points already stand in `spatial_order`.

        `work`: so many values may be compared, if that makes the points' own neighbours exact.
        `haste`: that of the `Search` for them.
        """
        self.space = space
        self._is_ordered, self._work, self._haste = is_ordered, work, haste
        self._tree: Tree | None = None
        self._own: Neighbours | None = None
        self._is_improved = False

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
        visits = count + (_NARROW_VISITS if self.space.columns <= NARROW else _WIDE_VISITS)
        visits = _UNLIMITED if exact or self.is_small else visits
        return Search(self.space, self.tree(workers), count, visits).around(queries, workers, step)

    def own_neighbours(self, count: int, workers: Workers) -> Neighbours:
        """At least `count` inexact neighbours of every point, itself or a copy of it first."""
        count = min(count, self.space.size)
        if self._own is None or self._own.rows.shape[1] < count:
            self._own, self._is_improved = self._find_own(count, workers), False
        return self._own

    def good_neighbours(self, count: int, workers: Workers) -> Neighbours:
        """`own_neighbours`, with nearer points put in if the search was cut short."""
        found = self.own_neighbours(count, workers)
        if not self._is_improved and found.is_cut_short:
            improve_neighbours(self.space, found, _WIDE_VISITS, workers)
        self._is_improved = True
        return found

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

    def _find_own(self, count: int, workers: Workers) -> Neighbours:
        """By a long walk if a few tiles show that it will end by itself.

        Otherwise by products, if they are within the work, or else by a short walk.
        """
        space, tiles = self.space, self.space.size // TILE_LANES
        affordable = int(self._work / space.points.size / TILE_LANES)
        has_products = space.metric == EUCLIDEAN and space.numbers > NARROW and not self.is_small
        has_products &= tiles <= _PRODUCT_SPEED * affordable or space.points.size <= _FEW_VALUES
        visits = tiles // _PRODUCT_SPEED if has_products else max(_NARROW_VISITS, affordable)
        search = Search(
            space,
            self.tree(workers),
            count,
            _UNLIMITED if self.is_small else count + visits,
            self._haste,
        )
        if search.visits <= tiles and _is_cut_short(search):
            if has_products:
                return neighbours_by_products(space, count, workers)
            search = replace(search, visits=count + _WIDE_VISITS)
        return search.around_own_points(workers, "Finding neighbours")


def _is_cut_short(search: Search) -> bool:
    tiles = np.linspace(0, search.space.size // TILE_LANES - 1, _PROBED_TILES, dtype=np.int64)
    return search.around_places(
        (tiles[:, None] * TILE_LANES + np.arange(TILE_LANES)).ravel()
    ).is_cut_short
