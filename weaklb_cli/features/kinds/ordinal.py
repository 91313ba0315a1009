"""Levels in order: a number, the level's rank. A cluster publishes the level nearest its center."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Floats
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.features.summaries import ORDINAL, Summary
from weaklb_cli.features.treatments import Treatment
from weaklb_cli.options import Options
from weaklb_cli.tables.plain import as_text


@dataclass(frozen=True)
class Ordinal(Number):
    levels: pa.Array = None

    kind = ORDINAL

    @classmethod
    def fit(cls, summary: Summary, treatment: Treatment, options: Options) -> Self:
        column = super().fit(summary, treatment, options)
        step = 0.0 if options.ranges else None
        return replace(column, decimals=0, step=step, levels=pa.array(treatment.levels))

    def to_arrow(self, values: Floats) -> pa.Array:
        return self.levels.take(
            pa.array(self.rounded(values), mask=np.isnan(values)).cast(pa.int64())
        )

    def _parse(self, published: pa.ChunkedArray) -> pa.ChunkedArray:
        return pc.index_in(as_text(published), self.levels)
