"""A number: one scaled coordinate. A cluster publishes its center or a range.

The cost is the distance to that center, or to the middle of that range.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats
from weaklb_cli.errors import DataError, UsageError
from weaklb_cli.features.digits import multiples_below, round_decimals, round_step, tidy
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.summaries import NUMBER, Summary
from weaklb_cli.features.treatments import Treatment
from weaklb_cli.options import Options

_MOST_STEP_DECIMALS = 15
_STEP_SHARE = 0.1  # Of the standard deviation: about the default step of a range.


@dataclass(frozen=True)
class Number(Column):
    """The coordinate is (value - offset) / unit * weight."""

    offset: float = 0.0  # Not the mean, but the value nearest to 0: no digits are lost to it.
    unit: float = 1.0  # Infinite for a constant column, whose coordinate is always 0.
    decimals: int | None = None
    is_whole: bool = False  # Its input was, and it is published as integers.
    is_coarse: bool = False  # It has as few values as a category.
    step: float | None = None  # For a range, whose ends are multiples of it unless it is 0.

    kind = NUMBER
    is_coded = False

    @classmethod
    def fit(cls, summary: Summary, treatment: Treatment, options: Options) -> Self:
        moments, decimals = summary.moments, treatment.decimals
        offset, unit = moments.offset, _unit(summary, options.scale)
        if options.metric == "haversine":
            offset, unit = 0.0, 1.0
        if treatment.keeps_decimals and (decimals is None or summary.decimals <= decimals):
            decimals = int(summary.decimals) if math.isfinite(summary.decimals) else None
        step = None
        if options.ranges:
            step = treatment.step or _usual_step(summary)
            if cls.kind == NUMBER and decimals is not None:
                step = _with_decimals(step, decimals, summary.name, is_given=bool(treatment.step))
        fits = max(moments.high, -moments.low) < 2**53
        is_whole = treatment.keeps_decimals and summary.decimals == 0 and fits
        return cls(
            summary.name,
            treatment.weight,
            moments.mean,
            offset,
            unit,
            decimals,
            is_whole,
            summary.is_coarse,
            step,
        )

    @property
    def names(self) -> list[str]:
        return range_names(self.name) if self.uses_ends else [self.name]

    @property
    def uses_ends(self) -> bool:
        return self.step is not None

    def publish(self, centers: Floats, ends: Sequence[Floats]) -> list[pa.Array]:
        if not self.uses_ends:
            return [self.to_arrow(centers)]
        low, high = (np.where(np.isnan(centers), np.nan, end) for end in ends)
        if self.step:
            low, high = multiples_below(low, self.step), -multiples_below(-high, self.step)
        return [self.to_arrow(low), self.to_arrow(high)]

    def read(self, published: pa.Table) -> Floats:
        """Of a range, its middle."""
        ends = self.read_ends(published)
        return ends[0] / 2 + ends[1] / 2 if self.uses_ends else ends[0]

    def read_ends(self, published: pa.Table) -> list[Floats]:
        return [self.from_arrow(published[name]) for name in self.names]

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
        published = pa.array(self.rounded(values), mask=np.isnan(values))
        return published.cast(pa.int64()) if self.is_whole else published

    def steps(self, real: Floats, shown: Floats) -> list[Floats]:
        return [(real - shown) / self.unit * self.weight]

    def _parse(self, published: pa.ChunkedArray) -> pa.ChunkedArray:
        return published

    def _unscaled(self, coordinates: Floats) -> Floats:
        if math.isinf(self.unit):
            return np.full(len(coordinates), self.offset)
        return self.offset + coordinates / self.weight * self.unit


def range_names(name: str) -> list[str]:
    return [f"{name}_low", f"{name}_high"]


def _usual_step(summary: Summary) -> float:
    if not summary.moments.deviation:
        return 0.0
    step = round_step(summary.moments.deviation * _STEP_SHARE)
    return max(step, 1.0) if summary.decimals == 0 else step  # Whole numbers keep whole ends.


def _with_decimals(step: float, decimals: int, name: str, *, is_given: bool) -> float:
    """A step whose multiples need no rounding, which could move an end inward."""
    if is_given and round(step, decimals) != step:
        raise UsageError(f"--step of {name!r} is finer than its --decimals. Give only one of them.")
    return max(step, float(f"1e-{min(decimals, _MOST_STEP_DECIMALS)}"))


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
