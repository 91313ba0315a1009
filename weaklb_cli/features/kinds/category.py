"""A category: one code. A cluster publishes its commonest, at a fixed cost for each mismatch."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from weaklb_cli.arrays import Flags, Floats
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.summaries import CATEGORY, Summary
from weaklb_cli.features.treatments import Treatment
from weaklb_cli.geometry.space import MISMATCH
from weaklb_cli.options import Options
from weaklb_cli.tables.plain import as_text


@dataclass(frozen=True)
class Category(Column):
    levels: pa.Array = None  # Sorted. A blank is a level of its own, and the last.

    kind = CATEGORY
    is_coded = True

    @classmethod
    def fit(cls, summary: Summary, treatment: Treatment, options: Options) -> Self:
        return cls(summary.name, treatment.weight, levels=summary.levels)

    def values_of(self, cells: Any) -> Floats:
        return pc.index_in(cells, self.levels).to_numpy().astype(float)

    def coordinates(self, values: Floats) -> list[Floats]:
        return [values]

    def center_values(self, coordinates: list[Floats], records: Floats) -> Floats:
        return coordinates[0].astype(float)

    def to_arrow(self, values: Floats) -> pa.Array:
        return self.levels.take(values.astype(np.int64))

    def covers(self, real: Floats, shown: Floats) -> Flags:
        """Whether what is published is true of a record."""
        return real == shown

    def steps(self, real: Floats, shown: Floats) -> list[Floats]:
        pairs = zip(self.coordinates(real), self.coordinates(shown), strict=True)
        differences = [own != other for own, other in pairs]
        return [own * (MISMATCH * w) for own, w in zip(differences, self.axis_weights, strict=True)]

    def _parse(self, published: pa.ChunkedArray) -> pa.ChunkedArray:
        return pc.index_in(as_text(published), as_text(self.levels))
