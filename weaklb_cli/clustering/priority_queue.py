"""A binary heap for compiled code. The least key comes first; among equal keys, the least tie."""

from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.compiled import inlined, routine


class Queue(NamedTuple):
    keys: Floats
    ties: Floats
    items: Ints
    size: Ints  # One number, in an array so that compiled code can change it.


def new_queue(capacity: int) -> Queue:
    items = np.empty(capacity, np.int64)
    return Queue(np.empty(capacity), np.empty(capacity), items, np.zeros(1, np.int64))


@routine
def push(queue: Queue, key: float, tie: float, item: int) -> None:
    place = queue.size[0]
    queue.size[0] += 1
    while place and not _precedes(queue, (place - 1) // 2, key, tie):
        _copy(queue, (place - 1) // 2, place)
        place = (place - 1) // 2
    queue.keys[place], queue.ties[place], queue.items[place] = key, tie, item


@routine
def pop(queue: Queue) -> tuple[float, float, int]:
    """Remove the first entry, and return its key, tie and item."""
    first = queue.keys[0], queue.ties[0], queue.items[0]
    last = queue.size[0] - 1
    queue.size[0] = last
    place, child = 0, 1
    while child < last:
        child += _precedes(queue, child + 1, queue.keys[child], queue.ties[child])
        if child == last or not _precedes(queue, child, queue.keys[last], queue.ties[last]):
            break
        _copy(queue, child, place)
        place, child = child, 2 * child + 1
    _copy(queue, last, place)
    return first


@inlined
def _precedes(queue: Queue, place: int, key: float, tie: float) -> bool:
    return queue.keys[place] < key or (queue.keys[place] == key and queue.ties[place] <= tie)


@inlined
def _copy(queue: Queue, source: int, target: int) -> None:
    queue.keys[target] = queue.keys[source]
    queue.ties[target] = queue.ties[source]
    queue.items[target] = queue.items[source]
