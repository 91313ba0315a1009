"""MDAV (Domingo-Ferrer and Torra), the usual method of microaggregation, compiled and vectorized.

It takes the record farthest from the mean of those left, with its nearest ones, then does the same
for the record farthest from that one, and repeats.
"""

import numpy as np
from numba import njit

from weaklb_cli.arrays import Floats, Ints


def mdav(points: Floats, size: int) -> Ints:
    """Each row's group. All groups but the last have `size` rows."""
    columns = np.array(points.T, np.float32, order="C")
    rows, groups = np.arange(len(points)), np.empty(len(points), np.int64)
    distances, sums = np.empty(len(points), np.float32), points.sum(axis=0)
    full_groups = len(points) // size - 1
    for group in range(full_groups):
        left = len(points) - group * size
        if group % 2 == 0:
            _fill_distances(columns, (sums / left).astype(np.float32), distances[:left])
        _fill_distances(columns, columns[:, distances[:left].argmax()].copy(), distances[:left])
        _take_nearest(columns, rows, distances[:left], sums, size)
        groups[rows[left - size : left]] = group
    groups[rows[: len(points) - full_groups * size]] = full_groups
    return groups


@njit(cache=True, fastmath=True)
def _fill_distances(columns: Floats, origin: Floats, distances: Floats) -> None:
    distances[:] = 0
    for number in range(len(columns)):
        column, value = columns[number], origin[number]
        for row in range(len(distances)):
            distances[row] += (column[row] - value) ** 2


@njit(cache=True)
def _take_nearest(columns: Floats, rows: Ints, distances: Floats, sums: Floats, size: int) -> None:
    """Move the nearest rows to the end of those left."""
    nearest = np.argsort(distances[:size])
    limit = distances[nearest[-1]]
    for row in range(size, len(distances)):
        if distances[row] < limit:
            rank = size - 1
            while rank and distances[nearest[rank - 1]] > distances[row]:
                nearest[rank] = nearest[rank - 1]
                rank -= 1
            nearest[rank] = row
            limit = distances[nearest[-1]]
    for taken, row in enumerate(np.sort(nearest)[::-1]):
        last = len(distances) - 1 - taken
        sums -= columns[:, row]
        columns[:, row], distances[row] = columns[:, last], distances[last]
        rows[row], rows[last] = rows[last], rows[row]
