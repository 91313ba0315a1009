"""Lists of the pairs of records that can matter to a bound, for prices up to a ceiling."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, SmallInts
from weaklb_cli.compiled import kernel
from weaklb_cli.geometry.neighbours import Index, Neighbours
from weaklb_cli.geometry.reach import Found, cell_reaches, find_reaching
from weaklb_cli.geometry.space import Space
from weaklb_cli.geometry.tree import Tree
from weaklb_cli.workers import Workers

_MOST_PAIRS = 30_000_000
SEARCH_COST = 4000  # The search around one record takes as long as looking at so many pairs.
_MOST_TASKS = 16
_TASK_SIZE = 500
_PROBES = 256


class Pairs(NamedTuple):
    """Record c is paired with `rows[starts[c]:stops[c]]`."""

    starts: Ints
    stops: Ints
    rows: SmallInts
    costs: Floats

    @classmethod
    def of_neighbours(cls, found: Neighbours) -> "Pairs":
        edges = np.arange(len(found.rows) + 1) * found.rows.shape[1]
        return cls(edges[:-1], edges[1:], found.rows.reshape(-1), found.costs.reshape(-1))

    @property
    def lengths(self) -> Ints:
        return self.stops - self.starts


class PairFinder:
    """Each search overwrites the one before. Room that is never written takes no memory."""

    def __init__(self, index: Index, workers: Workers) -> None:
        size = index.space.size
        self._index, self._workers = index, workers
        self._tasks = np.array_split(np.arange(size), min(_MOST_TASKS, 1 + size // _TASK_SIZE))
        self._room = min(3 * _MOST_PAIRS // len(self._tasks), size * len(self._tasks[0]))
        room = self._room * len(self._tasks)
        starts, stops = np.zeros((2, size), np.int64)
        self._pairs = Pairs(starts, stops, np.empty(room, np.int32), np.empty(room))

    def find(self, reach: Floats, extras: Floats) -> Pairs | None:
        """For each c, every x with cost(c, x) < reach[x] + extras[c]. None if they are too many."""
        space, tree = self._index.space, self._index.tree(self._workers)
        reaches = cell_reaches(tree, reach)

        def gather(centers: Ints, start: int, room: int) -> bool:
            found = Found.for_records(space.size)
            return _gather(space, tree, reaches, extras, centers, found, self._pairs, start, room)

        probes = np.arange(0, space.size, max(1, space.size // _PROBES))
        if not gather(probes, 0, min(_MOST_PAIRS // space.size, space.size) * len(probes)):
            return None
        fits = self._workers.map(
            lambda task: gather(self._tasks[task], task * self._room, self._room),
            range(len(self._tasks)),
        )
        return self._pairs if all(fits) else None


@kernel
def _gather(
    space: Space,
    tree: Tree,
    reaches: Floats,
    extras: Floats,
    centers: Ints,
    found: Found,
    pairs: Pairs,
    start: int,
    room: int,
) -> bool:
    for center in centers:
        count = find_reaching(space, tree, reaches, space.points[center], extras[center], found)
        if count > room:
            return False
        for entry in range(count):
            pairs.rows[start + entry] = found.rows[entry]
            pairs.costs[start + entry] = found.costs[entry]
        pairs.starts[center], pairs.stops[center] = start, start + count
        start, room = start + count, room - count
    return True
