"""What every kind of column says: its coordinates, what a cluster publishes, and what that costs.

A *value* is a float in the column's own units: the number itself, a date's days since 1970, or the
position of a level. NaN is a blank.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats
from weaklb_cli.errors import DataError
from weaklb_cli.features.summaries import Summary
from weaklb_cli.features.treatments import Treatment
from weaklb_cli.options import Options


@dataclass(frozen=True)
class Column:
    name: str
    weight: float = 1.0
    fill: float = 0.0  # The value that a blank counts as in the cost.

    kind: ClassVar[str]
    is_coded: ClassVar[bool]  # Its coordinates are codes, which are either equal or apart.

    @classmethod
    def fit(cls, summary: Summary, treatment: Treatment, options: Options) -> Self:
        raise NotImplementedError

    @property
    def axis_weights(self) -> list[float]:
        """One for each coordinate."""
        return [self.weight]

    @property
    def names(self) -> list[str]:
        """Of the columns that it is published as."""
        return [self.name]

    @property
    def uses_ends(self) -> bool:
        """Whether what a cluster publishes follows from its members' least and greatest value."""
        return False

    def publish(self, centers: Floats, ends: Sequence[Floats]) -> list[pa.Array]:
        """For each of `names`. A center of NaN is hidden. `ends` are given if it uses them."""
        return [self.to_arrow(centers)]

    def read(self, published: pa.Table) -> Floats:
        """The values that the cost is measured to."""
        return self.from_arrow(published[self.name])

    def values_of(self, cells: Any) -> Floats:
        """From the values of `Cells`."""
        raise NotImplementedError

    def coordinates(self, values: Floats) -> list[Floats]:
        raise NotImplementedError

    def center_values(self, coordinates: list[Floats], records: Floats) -> Floats:
        """The values at centers. `records` are those that a center may be equal to."""
        raise NotImplementedError

    def to_arrow(self, values: Floats) -> pa.Array:
        """Values as they are published."""
        raise NotImplementedError

    def from_arrow(self, published: pa.ChunkedArray) -> Floats:
        """The values of a published column, whether from memory, Parquet or CSV."""
        try:
            values = self._parse(published).cast(pa.float64(), safe=False)
            floats = values.to_numpy(zero_copy_only=False)
            if np.count_nonzero(~np.isfinite(floats)) <= (not self.is_coded) * published.null_count:
                return floats
        except pa.ArrowException:
            pass  # Its message would quote the value.
        raise DataError(f"Column {self.name!r} holds a value that is no {self.kind} of the input.")

    def steps(self, real: Floats, shown: Floats) -> list[Floats]:
        """How far published values are from real ones, along each coordinate."""
        raise NotImplementedError

    def _parse(self, published: pa.ChunkedArray) -> pa.ChunkedArray:
        raise NotImplementedError
