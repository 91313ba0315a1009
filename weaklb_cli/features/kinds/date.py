"""A date or time: a number of days, published to the finest step that the input has."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats
from weaklb_cli.features.digits import round_step
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.summaries import DATE, TICKS_PER_DAY, Summary
from weaklb_cli.features.treatments import Treatment
from weaklb_cli.options import Options

_DAYS_TO_YEAR_1, _DAYS_TO_YEAR_10000 = -719_162, 2_932_897


@dataclass(frozen=True)
class Date(Number):
    tick: str = "day"  # A key of TICKS_PER_DAY.
    zone: str | None = None  # "UTC" for dates that came with a time zone.

    kind = DATE

    @classmethod
    def fit(cls, summary: Summary, treatment: Treatment, options: Options) -> Self:
        number = super().fit(summary, treatment, options)
        column = replace(number, tick=summary.tick, zone=summary.zone)
        if column.step:
            # Whole days, or else ticks, so that rounding to a tick moves no end inward.
            step = treatment.step or round_step(summary.moments.deviation / 10)
            ticks = 1 if step >= 1 and not treatment.step else TICKS_PER_DAY[column.tick]
            column = replace(column, step=math.ceil(step * ticks) / ticks)
        # So that every record is a date that can be published.
        return replace(column, fill=float(column.rounded(np.array(column.fill))))

    @property
    def resolution(self) -> float:
        return 1 / TICKS_PER_DAY[self.tick]

    def center_values(self, coordinates: list[Floats], records: Floats) -> Floats:
        return self._unscaled(coordinates[0])  # Rounding to its tick will tidy it.

    def rounded(self, values: Floats) -> Floats:
        return np.rint(values * TICKS_PER_DAY[self.tick]) / TICKS_PER_DAY[self.tick] + 0.0

    def to_arrow(self, values: Floats) -> pa.Array:
        is_blank = np.isnan(values)
        # A range may reach beyond.
        days = np.maximum(np.where(is_blank, 0, values), _DAYS_TO_YEAR_1)
        ticks = np.rint(days * TICKS_PER_DAY[self.tick])
        # A float rounds the last microsecond of 9999, a common "never", into an unreadable year.
        last = _DAYS_TO_YEAR_10000 * TICKS_PER_DAY[self.tick] - 1
        ticks = np.minimum(ticks.astype(np.int64), last)
        if self.tick == "day":
            return pa.array(ticks.astype(np.int32), pa.date32(), mask=is_blank)
        return pa.array(ticks, pa.timestamp(self.tick, self.zone), mask=is_blank)

    def _parse(self, published: pa.ChunkedArray) -> pa.ChunkedArray:
        ticks = published.cast(pa.timestamp("us", self.zone)).cast(pa.int64())
        return pc.divide(ticks.cast(pa.float64(), safe=False), TICKS_PER_DAY["us"])
