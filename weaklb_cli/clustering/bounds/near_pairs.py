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

MOST_PAIRS = 30_000_000
SEARCH_COST = 4000  # The search around one record takes as long as looking at so many pairs.
_TASKS = 16
_PROBES = 256


class Pairs(NamedTuple):
    """Record c is paired with `rows[starts[c]:starts[c + 1]]`."""

    starts: Ints
    rows: SmallInts
    costs: Floats

    @classmethod
    def of_neighbours(cls, found: Neighbours) -> "Pairs":
        starts = np.arange(len(found.rows) + 1) * found.rows.shape[1]
        return cls(starts, found.rows.reshape(-1), found.costs.reshape(-1))


def near_pairs(index: Index, reach: Floats, extras: Floats, workers: Workers) -> Pairs | None:
    """For each c, every x with cost(c, x) < reach[x] + extras[c]. None if they are too many."""
    space, tree = index.space, index.tree(workers)
    reaches = cell_reaches(tree, reach)

    def gather(centers: Ints, room: int) -> Pairs | None:
        pairs = Pairs(
            np.zeros(len(centers) + 1, np.int64), np.empty(room, np.int32), np.empty(room)
        )
        _gather(space, tree, reaches, extras, centers, Found.for_records(space.size), pairs)
        count = pairs.starts[-1]
        return Pairs(pairs.starts, pairs.rows[:count], pairs.costs[:count]) if count >= 0 else None

    probes = np.arange(0, space.size, max(1, space.size // _PROBES))
    if gather(probes, min(MOST_PAIRS // space.size, space.size) * len(probes)) is None:
        return None
    tasks = np.array_split(np.arange(space.size), min(_TASKS, 1 + space.size // 500))
    room = min(3 * MOST_PAIRS // len(tasks), space.size * len(tasks[0]))
    parts = [part for part in workers.map(lambda task: gather(task, room), tasks) if part]
    if len(parts) < len(tasks):
        return None
    starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
    rows, costs = zip(*(part[1:] for part in parts), strict=True)
    return Pairs(starts, np.concatenate(rows), np.concatenate(costs))


@kernel
def _gather(
    space: Space,
    tree: Tree,
    reaches: Floats,
    extras: Floats,
    centers: Ints,
    found: Found,
    pairs: Pairs,
) -> None:
    """The last start is negative if the room ran out."""
    for number in range(len(centers)):
        center, start = centers[number], pairs.starts[number]
        count = find_reaching(space, tree, reaches, space.points[center], extras[center], found)
        if start + count > len(pairs.rows):
            pairs.starts[-1] = -1
            return
        for entry in range(count):
            pairs.rows[start + entry] = found.rows[entry]
            pairs.costs[start + entry] = found.costs[entry]
        pairs.starts[number + 1] = start + count
