"""Plain versions of two textbook methods. Each gives the rows of its clusters."""

import math
from collections.abc import Iterator

import numpy as np

from weaklb_cli.arrays import Floats, Ints


def mondrian(points: Floats, rows: Ints, size: int) -> Iterator[Ints]:
    """LeFevre and others: cut at the median of the widest column that allows it."""
    own = points[rows]
    for column in np.argsort(-np.ptp(own, axis=0), kind="stable"):
        is_low = own[:, column] <= np.median(own[:, column])
        if size <= is_low.sum() <= len(rows) - size:
            yield from mondrian(points, rows[is_low], size)
            yield from mondrian(points, rows[~is_low], size)
            return
    yield rows


def by_slices(points: Floats, sensitive: Floats, size: int, most: float) -> Iterator[Ints]:
    """Soria-Comas and others, t-closeness first: MDAV with a record from each sensitive slice."""
    count = len(points)
    size = max(size, math.ceil(count / (2 * (count - 1) * most + 1)))
    size += count % size // (count // size)
    lengths = np.full(size, count // size)
    lengths[size // 2] += count % size
    slices = np.split(np.argsort(sensitive, kind="stable"), np.cumsum(lengths)[:-1])
    for number in range(count // size):
        left = np.concatenate(slices)
        if number % 2 == 0:
            far = points[left].mean(axis=0)
        far = points[left[((points[left] - far) ** 2).sum(axis=1).argmax()]]
        members, has_spares = [], len(left) > size * len(slices[0])
        for at, own in enumerate(slices):
            order = own[np.argsort(((points[own] - far) ** 2).sum(axis=1), kind="stable")]
            taken = 1 + (has_spares and at == size // 2)
            members, slices[at] = [*members, *order[:taken]], order[taken:]
        yield np.array(members)
