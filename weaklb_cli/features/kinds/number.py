"""A number: one scaled coordinate. A cluster publishes its center, at the cost of the distance."""

import math
import sys
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats
from weaklb_cli.errors import DataError
from weaklb_cli.features.digits import round_decimals, tidy
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.summaries import NUMBER, Summary
from weaklb_cli.options import Options


@dataclass(frozen=True)
class Number(Column):
    """The coordinate is (value - offset) / unit * weight."""

    offset: float = 0.0  # Not the mean, but the value nearest to 0: no digits are lost to it.
    unit: float = 1.0  # Infinite for a constant column, whose coordinate is always 0.
    decimals: int | None = None

    kind = NUMBER
    is_coded = False

    @classmethod
    def fit(cls, summary: Summary, weight: float, options: Options) -> Self:
        moments = summary.moments
        offset, unit = moments.offset, _unit(summary, options.scale)
        if options.metric == "haversine":
            offset, unit = 0.0, 1.0
        return cls(summary.name, weight, moments.mean, offset, unit, options.decimals)

    @property
    def resolution(self) -> float:
        """The step between values that can be published."""
        return 0.0 if self.decimals is None else 10.0**-self.decimals

    def values_of(self, cells: Any) -> Floats:
        return cells

    def coordinates(self, values: Floats) -> list[Floats]:
        coordinates = values - self.offset
        coordinates /= self.unit
        coordinates *= self.weight
        return [coordinates]

    def center_values(self, coordinates: list[Floats], records: Floats) -> Floats:
        return tidy(self._unscaled(coordinates[0]), records, self.offset)

    def rounded(self, values: Floats) -> Floats:
        """To the nearest that can be published. Adding zero turns -0.0 into 0.0."""
        return (values if self.decimals is None else round_decimals(values, self.decimals)) + 0.0

    def to_arrow(self, values: Floats) -> pa.Array:
        return pa.array(self.rounded(values), mask=np.isnan(values))

    def steps(self, real: Floats, shown: Floats) -> list[Floats]:
        return [(real - shown) / self.unit * self.weight]

    def _parse(self, published: pa.ChunkedArray) -> pa.ChunkedArray:
        return published

    def _unscaled(self, coordinates: Floats) -> Floats:
        if math.isinf(self.unit):
            return np.full(len(coordinates), self.offset)
        return self.offset + coordinates / self.weight * self.unit


def _unit(summary: Summary, scale: str) -> float:
    span = summary.moments.high - summary.moments.low
    if span == 0:
        return math.inf
    unit = {"standard": summary.moments.filled_deviation, "range": span, "none": 1.0}[scale]
    if math.isinf(span) or unit < sys.float_info.min:
        raise DataError(
            f"Column {summary.name!r} is at the limit of what floating point can hold. "
            "Give it in other units."
        )
    return unit
