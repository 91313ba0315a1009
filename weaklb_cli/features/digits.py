"""Rounding on purpose, and the undoing of rounding errors in published values."""

import math
from decimal import Decimal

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


def decimals_of(values: Floats) -> float:
    """The fewest that hold every value, also if they were 32-bit floats. Infinite if none do."""
    values = values[~np.isnan(values)]
    with np.errstate(over="ignore"):
        width = np.float32 if (values.astype(np.float32) == values).all() else np.float64
    for decimals in range(_SHORT_DIGITS + 1):
        tests = (
            round_decimals(own, decimals).astype(width) == own for own in (values[:1000], values)
        )
        if all(own.all() for own in tests):
            return decimals
    return math.inf


def round_step(near: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(near))
    steps = [float(f"{digit}e{power}") for digit in (1, 2, 5, 10)]
    return min(steps, key=lambda step: abs(math.log(step / near)))


def multiples_below(values: Floats, step: float) -> Floats:
    """The greatest multiple that is no greater than each, with no more digits than the step has."""
    decimals = max(0, -int(Decimal(repr(step)).as_tuple().exponent))
    counts, below = np.floor(values / step), values.copy()  # For a step below their last digit.
    for shift in (-1, 0, 1):
        multiples = round_decimals((counts + shift) * step, decimals)
        below = np.where(multiples <= values, multiples, below)
    return below + 0.0
