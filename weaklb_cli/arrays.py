"""Names for the array types that the parts hand to each other."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
SmallInts = NDArray[np.int32]
Flags = NDArray[np.bool_]


def as_floats(values: ArrayLike) -> Floats:
    """Writable and C-ordered: any other layout would compile every kernel again."""
    return np.require(np.asarray(values), np.float64, ["C", "W"])


def as_ints(values: ArrayLike) -> Ints:
    return np.require(np.asarray(values), np.int64, ["C", "W"])
