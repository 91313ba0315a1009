"""Names for the array types that the parts hand to each other."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
SmallInts = NDArray[np.int32]
Flags = NDArray[np.bool_]

_CACHE_LINE = 64  # Bytes.


def as_floats(values: ArrayLike) -> Floats:
    """Writable and C-ordered: any other layout would compile every kernel again."""
    return np.require(np.asarray(values), np.float64, ["C", "W"])


def as_ints(values: ArrayLike) -> Ints:
    return np.require(np.asarray(values), np.int64, ["C", "W"])


def aligned_zeros(*shape: int) -> Floats:
    """Starts on a cache line, so that a vector instruction does not have to read two."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE // 8)
    start = -room.ctypes.data % _CACHE_LINE // 8
    return room[start : start + size].reshape(shape)


def least_flags(values: Floats, count: int) -> Flags:
    """The `count` least values, the first among equals. `argpartition` varies by processor."""
    if not 0 < count < len(values):
        return np.full(len(values), count > 0)
    last = np.partition(values, count - 1)[count - 1]
    flags = values < last
    flags[np.flatnonzero(values == last)[: count - np.count_nonzero(flags)]] = True
    return flags


def distinct_counts(groups: Ints, codes: Ints, count: int) -> Ints:
    """How many different codes each of `count` groups has. Both count from 0."""
    levels = int(codes.max(initial=0)) + 1
    pairs = np.sort(groups * levels + codes)
    return np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // levels, minlength=count)


def geometric(first: float, last: float, count: int) -> Floats:
    """As `np.geomspace`, whose last digits vary by processor."""
    return np.array([first * (last / first) ** (at / max(count - 1, 1)) for at in range(count)])
