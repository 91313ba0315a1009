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
_GROWTH = 4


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
    """Each search overwrites the one before.

    Room that is never written takes no memory, but `ulimit -v` counts it. So it grows as needed.
    """

    def __init__(self, index: Index, workers: Workers) -> None:
        size = index.space.size
        self._index, self._workers = index, workers
        self._tasks = np.array_split(np.arange(size), min(_MOST_TASKS, 1 + size // _TASK_SIZE))
        self._most_room = min(3 * _MOST_PAIRS // len(self._tasks), size * len(self._tasks[0]))
        self._probes = np.arange(0, size, max(1, size // _PROBES))
        self._probe_room = min(_MOST_PAIRS // size, size) * len(self._probes)
        self._reserve(self._probe_room // len(self._tasks) + 1)

    def _reserve(self, room: int) -> None:
        """So many pairs for each task."""
        self._room = min(room, self._most_room)
        whole = self._room * len(self._tasks)
        starts, stops = np.zeros((2, self._index.space.size), np.int64)
        self._pairs = Pairs(starts, stops, np.empty(whole, np.int32), np.empty(whole))

    def find(self, reach: Floats, extras: Floats) -> Pairs | None:
        """For each c, every x with cost(c, x) < reach[x] + extras[c]. None if they are too many."""
        space, tree = self._index.space, self._index.tree(self._workers)
        reaches = cell_reaches(tree, reach)

        def gather(centers: Ints, start: int, room: int) -> bool:
            found = Found.for_records(space.size)
            return _gather(space, tree, reaches, extras, centers, found, self._pairs, start, room)

        def gather_task(task: int) -> bool:
            return gather(self._tasks[task], task * self._room, self._room)

        if not gather(self._probes, 0, self._probe_room):
            return None
        expected = int(
            self._pairs.stops[self._probes[-1]] / len(self._probes) * len(self._tasks[0])
        )
        if self._room < min(2 * expected, self._most_room):
            self._reserve(_GROWTH * 2 * expected)
        while not all(self._workers.map(gather_task, range(len(self._tasks)))):
            if self._room == self._most_room:
                return None
            self._reserve(_GROWTH * self._room)
        return self._pairs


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
