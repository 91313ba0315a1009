"""The walk down a tree that finds the nearest points.

Queries that lie close together walk as a party: a part of the tree is then fetched from memory
once for them all, while each query skips the cells that are too far for it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts, as_floats
from weaklb_cli.compiled import inlined, kernel, wide
from weaklb_cli.geometry.lanes import TILE_LANES, fill_tile, first_lane, lanes_below, store
from weaklb_cli.geometry.selection import replace_largest, sort_heap
from weaklb_cli.geometry.space import Space, cost_of_gap
from weaklb_cli.geometry.tree import MOST_LEVELS, Tree, box_gaps, tile_gaps
from weaklb_cli.workers import Workers

_TASK = 1 << 16  # Neighbours that one task finds, at the most.
_NODE_SPAN = TILE_LANES**2  # The points below a node of tiles.
_NO_HOME = -1
MOST_HASTE = 1.5  # Up to here, a hasty search finds nearly all of the nearest.


class Neighbours(NamedTuple):
    rows: SmallInts  # (queries, count)
    costs: Floats  # Ascending along each row.
    reach: Floats  # No point that is not listed costs less than this.

    @classmethod
    def empty(cls, queries: int, count: int) -> "Neighbours":
        shape = (queries, count)
        return cls(np.empty(shape, np.int32), np.empty(shape), np.empty(queries))

    @property
    def is_cut_short(self) -> bool:
        """Whether more than one list in five may be missing a much nearer point."""
        return bool((MOST_HASTE * self.reach < self.costs[:, -1]).mean() > 0.2)


class _Walk(NamedTuple):
    """Per level of the path from the root, the 16 cells that the party chooses among."""

    first_cells: Ints
    unvisited: Ints  # A mask.
    to_cells: Floats  # (levels, party, lanes): the gap from each query to each cell's box,
    totals: Floats  # and (levels, lanes), summed over the party.
    visits: Ints  # Per query, the tiles that it may still look at.
    boxes: Floats  # Room for the gaps to one node's tiles,
    lanes: Floats  # and to one tile's points.
    haste: float

    @classmethod
    def for_party(cls, size: int, haste: float) -> "_Walk":
        return cls(
            first_cells=np.empty(MOST_LEVELS, np.int64),
            unvisited=np.empty(MOST_LEVELS, np.int64),
            to_cells=np.zeros((MOST_LEVELS, size, TILE_LANES)),
            totals=np.zeros((MOST_LEVELS, TILE_LANES)),
            visits=np.empty(size, np.int64),
            boxes=np.empty(TILE_LANES),
            lanes=np.empty(TILE_LANES),
            haste=haste,
        )


@dataclass(frozen=True)
class Search:
    space: Space
    tree: Tree
    count: int  # Neighbours per query.
    visits: int  # About how many tiles a query may look at.
    haste: float = 1.0  # Boxes count as so much farther, which skips those that rarely help.

    def around(self, queries: Floats, workers: Workers, step: str | None = None) -> Neighbours:
        found = Neighbours.empty(len(queries), self.count)

        def search(start: int, stop: int) -> None:
            part = Neighbours._make(array[start:stop] for array in found)
            self._fill(part, queries[start:stop], np.full(stop - start, _NO_HOME), party=1)

        workers.map_ranges(search, len(queries), self._task_size, step)
        return found

    def around_own_points(self, workers: Workers, step: str | None = None) -> Neighbours:
        found = Neighbours.empty(self.space.size, self.count)

        def search(start: int, stop: int) -> None:
            rows, part = self.tree.order[start:stop], self.around_places(np.arange(start, stop))
            found.rows[rows], found.costs[rows], found.reach[rows] = part

        tiles = max(1, self._task_size // TILE_LANES)
        workers.map_ranges(search, self.space.size, tiles * TILE_LANES, step)
        return found

    def around_places(self, places: Ints) -> Neighbours:
        """Around the points at these places in the tree, tile by tile. Each finds itself first."""
        found = Neighbours.empty(len(places), self.count)
        self._fill(found, self.space.points[self.tree.order[places]], places, party=TILE_LANES)
        return found

    @property
    def _task_size(self) -> int:
        return max(1, _TASK // (self.count + TILE_LANES))

    def _fill(self, found: Neighbours, queries: Floats, homes: Ints, party: int) -> None:
        # Until the end, `costs` holds max-heaps of gaps, and `reach` the least gap skipped.
        found.costs[:], found.reach[:] = np.inf, np.inf
        walk = _Walk.for_party(party, self.haste)
        _search_all(self.space, self.tree, as_floats(queries), homes, self.visits, walk, found)


@kernel
def _search_all(
    space: Space,
    tree: Tree,
    queries: Floats,
    homes: Ints,
    visits: int,
    walk: _Walk,
    found: Neighbours,
) -> None:
    for start in range(0, len(queries), len(walk.visits)):
        party = slice(start, start + len(walk.visits))
        for query in range(len(walk.visits)):
            walk.visits[query] = visits
        lists = Neighbours(found.rows[party], found.costs[party], found.reach[party])
        _walk(space, tree, queries[party], homes[start], walk, lists)
    for query in range(len(queries)):
        gaps = found.costs[query]
        found.reach[query] = cost_of_gap(space, min(found.reach[query], gaps[0]) / walk.haste)
        sort_heap(gaps, found.rows[query])
        for rank in range(len(gaps)):
            gaps[rank] = cost_of_gap(space, gaps[rank])


@inlined
def _walk(
    space: Space, tree: Tree, queries: Floats, home: int, walk: _Walk, found: Neighbours
) -> None:
    """Depth first: straight to the party's home, if it has one, then the nearest child first.

    Where values tie, many boxes hold a query, and nearness alone would not lead home.
    """
    tile_count, level, span = len(tree.tiles), wide(0), wide(_NODE_SPAN)
    while span < len(tree.order):
        span *= TILE_LANES
    walk.first_cells[0], walk.unvisited[0] = len(tree.used_lanes) - 1, 1
    while level >= 0:
        if not walk.unvisited[level]:
            level -= 1
            continue
        lane = _least_lane(walk.totals[level], walk.unvisited[level])
        if home != _NO_HOME and span >= _NODE_SPAN:
            lane, span = home // span % TILE_LANES, span // TILE_LANES
        walk.unvisited[level] ^= 1 << lane
        node = walk.first_cells[level] + lane - tile_count
        entrants = _admit(walk, level, lane, found)
        if entrants and tree.first_child[node] >= tile_count:
            level += 1
            _descend(space, tree, node, queries, entrants, walk, level, found)
            continue
        while entrants:
            query, entrants = first_lane(entrants), entrants & (entrants - 1)
            gaps, rows = found.costs[query], found.rows[query]
            walk.visits[query] -= _scan(space, tree, node, queries[query], walk, gaps, rows)


@inlined
def _admit(walk: _Walk, level: int, lane: int, found: Neighbours) -> int:
    """A mask of the queries that enter a cell: it is near enough, and they have visits left."""
    entrants = wide(0)
    for query in range(len(found.reach)):
        gap = walk.to_cells[level, query, lane]
        if walk.visits[query] > 0:
            entrants |= wide(gap < found.costs[query, 0]) << query
        else:
            found.reach[query] = min(found.reach[query], gap)
    return entrants


@inlined
def _descend(
    space: Space,
    tree: Tree,
    node: int,
    queries: Floats,
    entrants: int,
    walk: _Walk,
    level: int,
    found: Neighbours,
) -> None:
    total, near = fill_tile(0.0), wide(0)
    for query in range(len(queries)):
        gaps = fill_tile(np.inf)
        if entrants >> query & 1:
            gaps = box_gaps(space, tree, node, queries[query]) * fill_tile(walk.haste)
            total, near = total + gaps, near | lanes_below(gaps, fill_tile(found.costs[query, 0]))
        store(walk.to_cells[level], query * TILE_LANES, gaps)
    store(walk.totals[level], 0, total)
    walk.first_cells[level] = tree.first_child[node]
    walk.unvisited[level] = near & tree.used_lanes[len(tree.tiles) + node]


@inlined
def _scan(
    space: Space, tree: Tree, node: int, query: Floats, walk: _Walk, gaps: Floats, rows: SmallInts
) -> int:
    """Offer one query the points of a node's tiles. Return how many tiles it had to look at."""
    boxes = box_gaps(space, tree, node, query) * fill_tile(walk.haste)
    is_early, visits = gaps[0] == np.inf, 0
    tiles = lanes_below(boxes, fill_tile(gaps[0])) & tree.used_lanes[len(tree.tiles) + node]
    store(walk.boxes, 0, boxes)
    while tiles:
        # Once the list is good, the order of the tiles saves less than choosing it costs.
        lane = _least_lane(walk.boxes, tiles) if is_early else first_lane(tiles)
        tile, tiles, visits = tree.first_child[node] + lane, tiles ^ 1 << lane, visits + 1
        points = tile_gaps(space, tree, tile, query, walk.lanes)
        closer = lanes_below(points, fill_tile(gaps[0])) & tree.used_lanes[tile]
        if closer:
            store(walk.lanes, 0, points)
            while closer:
                lane, closer = first_lane(closer), closer & (closer - 1)
                if walk.lanes[lane] < gaps[0]:
                    row = tree.order[tile * TILE_LANES + lane]
                    replace_largest(gaps, rows, len(gaps), walk.lanes[lane], row)
            tiles &= lanes_below(boxes, fill_tile(gaps[0]))
    return visits


@inlined
def _least_lane(values: Floats, lanes: int) -> int:
    least = first_lane(lanes)
    lowest = values[least]
    while lanes:
        lane, lanes = first_lane(lanes), lanes & (lanes - 1)
        least, lowest = lane if values[lane] < lowest else least, min(lowest, values[lane])
    return least
