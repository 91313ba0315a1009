"""One quasi-identifier: how its values become coordinates, and coordinates become values.

A *value* is a float in the column's own units: the number itself, a date's days since 1970, or a
category's position in `levels`.
"""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats
from weaklb_cli.errors import DataError
from weaklb_cli.tables.plain import as_text

NUMBER, DATE, CATEGORY = "number", "date", "category"
TICKS_PER_DAY = {"day": 1, "s": 86_400, "ms": 86_400_000, "us": 86_400_000_000}

# What summing a large cluster can add to a value, relative to it, and what scaling alone can.
_SUMMING_ERROR = 1e-11
_SCALING_ERROR = 4e-15


@dataclass(frozen=True)
class Column:
    """A number or date has the coordinate (value - offset) / unit * weight."""

    name: str
    kind: str  # NUMBER, DATE or CATEGORY.
    place: int  # Its index in a point. On the sphere, 0 is the latitude and 1 the longitude.
    offset: float = 0.0  # Not the mean, but the value nearest to 0: no digits are lost to it.
    unit: float = 1.0  # Infinite for a constant column, whose coordinate is always 0.
    weight: float = 1.0
    fill: float = 0.0  # The value that stands in for a missing one.
    levels: pa.Array | None = None  # A category's values, sorted; a null is last.
    tick: str = "day"  # The finest step of a date, as a key of TICKS_PER_DAY.
    zone: str | None = None  # "UTC" for dates that came with a time zone.

    @property
    def is_constant(self) -> bool:
        return math.isinf(self.unit)

    def scale(self, values: Floats) -> Floats:
        coordinates = values - self.offset
        coordinates /= self.unit
        coordinates *= self.weight
        return coordinates

    def unscale(self, coordinates: Floats) -> Floats:
        if self.is_constant:
            return np.full(len(coordinates), self.offset)
        return self.offset + coordinates / self.weight * self.unit

    def tidy(self, values: Floats, records: Floats) -> Floats:
        """Undo rounding errors: prefer a record's value, then a short decimal, where as good."""
        size = np.abs(values - self.offset)
        short = round_decimals(values, 11 - math.floor(math.log10(np.abs(values).max() or 1)))
        tidied = np.where(np.abs(short - values) <= _SCALING_ERROR * size, short, values)
        nearest = nearest_values(values, records)
        return np.where(np.abs(nearest - values) <= _SUMMING_ERROR * size, nearest, tidied)

    def to_arrow(self, values: Floats, decimals: int | None = None) -> pa.Array:
        """Values as they are published."""
        if self.levels is not None:
            return self.levels.take(values.astype(np.int64))
        if self.kind == NUMBER:
            rounded = values if decimals is None else round_decimals(values, decimals)
            return pa.array(rounded + 0.0)  # Adding zero turns -0.0 into 0.0.
        ticks = np.rint(values * TICKS_PER_DAY[self.tick])
        if self.tick == "day":
            return pa.array(ticks.astype(np.int32), pa.date32())
        return pa.array(ticks.astype(np.int64), pa.timestamp(self.tick, self.zone))

    def from_arrow(self, published: pa.ChunkedArray) -> Floats:
        """The values of a published column, whether from memory, Parquet or CSV."""
        try:
            if self.levels is not None:
                values = pc.index_in(as_text(published), as_text(self.levels))
            elif self.kind == DATE:
                ticks = published.cast(pa.timestamp("us", self.zone)).cast(pa.int64())
                values = pc.divide(ticks.cast(pa.float64(), safe=False), TICKS_PER_DAY["us"])
            else:
                values = published
            floats = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            if np.isfinite(floats).all():
                return floats
        except pa.ArrowException:
            pass  # Its message would quote the value.
        raise DataError(f"Column {self.name!r} holds a value that is no {self.kind} of the input.")


def round_decimals(values: Floats, decimals: int) -> Floats:
    """Like `np.round`, which overflows on values that are too large to have such decimals."""
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = np.round(values, decimals)
        return np.where(np.abs(values) * np.float64(10) ** decimals < 2**52, rounded, values)


def nearest_values(values: Floats, records: Floats) -> Floats:
    """For each of `values`, the nearest of `records`."""
    known, order = np.sort(records), np.argsort(values)
    above = np.empty(len(values), np.int64)
    above[order] = np.searchsorted(known, values[order])  # In order, it stays in the cache.
    lower, upper = known[np.maximum(above - 1, 0)], known[np.minimum(above, len(known) - 1)]
    return np.where(values - lower <= upper - values, lower, upper)
