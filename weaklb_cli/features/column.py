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
from weaklb_cli.features.rounding import round_decimals
from weaklb_cli.tables.plain import as_text

NUMBER, DATE, CATEGORY = "number", "date", "category"
TICKS_PER_DAY = {"day": 1, "s": 86_400, "ms": 86_400_000, "us": 86_400_000_000}
_DAYS_TO_YEAR_10000 = 2_932_897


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
        # A float rounds the last microsecond of 9999, a common "never", into an unreadable year.
        last = _DAYS_TO_YEAR_10000 * TICKS_PER_DAY[self.tick] - 1
        return pa.array(
            np.minimum(ticks.astype(np.int64), last), pa.timestamp(self.tick, self.zone)
        )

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
