"""Rounding on purpose, and the undoing of rounding errors in published values."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats, Ints

# What summing a large cluster can add to a value, relative to it, and what scaling alone can.
_SUMMING_ERROR = 1e-11
_SCALING_ERROR = 4e-15
_SHORT_DIGITS = 12
_DROPPED_BITS = 20  # Of a float's 52. A bucket is then over ten summing errors wide.
_BUCKETS = 1 << 23


def round_decimals(values: Floats, decimals: int) -> Floats:
    """Like `np.round`, which overflows on values that are too large to have such decimals."""
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = np.round(values, decimals)
        return np.where(np.abs(values) * np.float64(10) ** decimals < 2**52, rounded, values)


def tidy(values: Floats, records: Floats, offset: float) -> Floats:
    """Each value as a record's, or else as a short decimal, if only rounding sets it apart.

    Errors are relative to a value's distance from `offset`.
    """
    shifted = values - offset
    magnitude = math.floor(math.log10(np.abs(values).max(initial=0) or 1))
    short = round_decimals(values, _SHORT_DIGITS - 1 - magnitude)
    tidied = np.where(np.abs(short - values) <= _SCALING_ERROR * np.abs(shifted), short, values)
    close = records[_may_be_close(records - offset, shifted)]
    return snapped(values, close, _SUMMING_ERROR * np.abs(shifted), tidied)


def snapped(values: Floats, records: Floats, reach: Floats | float, otherwise: Floats) -> Floats:
    """For each value, the nearest of `records` if that is within `reach`."""
    if not len(records):
        return otherwise
    known = np.sort(pc.unique(pa.array(records)).to_numpy())
    above = np.searchsorted(known, values)
    lower, upper = known[np.maximum(above - 1, 0)], known[np.minimum(above, len(known) - 1)]
    nearest = np.where(values - lower <= upper - values, lower, upper)
    return np.where(np.abs(nearest - values) <= reach, nearest, otherwise)


def _may_be_close(records: Floats, values: Floats) -> Ints:
    """All records within a summing error of some value, and few others: cheaper than a sort."""
    wanted = np.zeros(_BUCKETS, bool)
    for factor in (1 - 2 * _SUMMING_ERROR, 1 + 2 * _SUMMING_ERROR):
        wanted[_buckets(values * factor)] = True
    return np.flatnonzero(wanted[_buckets(records)])


def _buckets(values: Floats) -> Ints:
    buckets = values.view(np.int64) >> _DROPPED_BITS
    buckets &= _BUCKETS - 1
    return buckets
