"""The map between published columns and points. It holds no records and can be pickled."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.errors import DataError
from weaklb_cli.features.column import CATEGORY, DATE, Column
from weaklb_cli.features.rounding import snapped, tidy
from weaklb_cli.geometry.space import (
    Space,
    coordinate_space,
    sphere_space,
    to_coordinates,
    to_degrees,
)
from weaklb_cli.workers import Workers

CENTER_ROW = "center_row"

# Each column's values, by its name, with a float per record and none missing.
Values = Mapping[str, Floats]

_CHUNK_ROWS = 16_384  # Small enough that turning columns into rows stays in the cache.
_DEGREES_ERROR = 1e-10  # About 0.01 mm: more than the way to the sphere and back can add.


@dataclass(frozen=True)
class Encoding:
    columns: tuple[Column, ...]  # In published order. For a matrix, only the number CENTER_ROW.
    metric: str = "euclidean"
    squared: bool = True
    decimals: int | None = None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def width(self) -> int:
        """The floats in a point."""
        return self._chunk_space(dict.fromkeys(self.names, np.empty(0)), slice(0)).points.shape[1]

    def space(self, values: Values, workers: Workers | None = None) -> Space:
        """A point per record. For a matrix, the points alone: the distances are the caller's."""
        size = len(values[self.columns[0].name])
        layout = self._chunk_space(values, slice(0))
        points = np.empty((size, layout.points.shape[1]))

        def fill(start: int, stop: int) -> None:
            points[start:stop] = self._chunk_space(values, slice(start, stop)).points

        (workers or Workers()).map_ranges(fill, size, _CHUNK_ROWS)
        return layout.at(points)

    def encode(self, published: pa.Table) -> Floats:
        """The points of published rows. Raises DataError for a value that cannot be one."""
        for name in self.names:
            if published.column_names.count(name) != 1:
                raise DataError(f"The published table needs exactly one column {name!r}.")
        values = {column.name: column.from_arrow(published[column.name]) for column in self.columns}
        return self.space(values).points

    def decode(
        self,
        centers: Floats,
        center_rows: Ints | None,
        records: Values,
        workers: Workers | None = None,
    ) -> pa.Table:
        """What is published for `centers`, in the columns' own units.

        `center_rows` says which of `records` each center is, and is None for free centers.
        """
        if self.metric == "precomputed":
            return pa.table({CENTER_ROW: centers[:, 0].astype(np.int64)})
        if center_rows is not None:
            values = [records[name][center_rows] for name in self.names]
        elif self.metric == "haversine":
            values = self._degrees(centers, records)
        else:
            values = self._unscaled(centers, records, workers or Workers())
        pairs = zip(self.columns, values, strict=True)
        return pa.table({column.name: column.to_arrow(own, self.decimals) for column, own in pairs})

    def _chunk_space(self, values: Values, rows: slice) -> Space:
        chunk = [values[name][rows] for name in self.names]
        if self.metric == "haversine":
            return sphere_space(*chunk, squared=self.squared)
        weights = [column.weight for column in self.columns if column.kind == CATEGORY]
        by_place = np.empty((len(chunk), len(chunk[0])))
        for column, own in zip(self.columns, chunk, strict=True):
            by_place[column.place] = own if column.kind == CATEGORY else column.scale(own)
        numbers = len(chunk) - len(weights)
        return coordinate_space(
            by_place[:numbers].T,
            by_place[numbers:].T.astype(np.int64),
            np.array(weights, float),
            manhattan=self.metric == "manhattan",
            squared=self.squared,
        )

    def _unscaled(self, centers: Floats, records: Values, workers: Workers) -> list[Floats]:
        layout = self._chunk_space(records, slice(0))
        numbers, codes = to_coordinates(layout, centers)

        def in_own_units(column: Column) -> Floats:
            if column.kind == CATEGORY:
                return codes[:, column.place - layout.numbers].astype(float)
            values = column.unscale(numbers[:, column.place])
            if column.kind == DATE:  # Rounding to its tick will tidy it.
                return values
            return tidy(values, records[column.name], column.offset)

        return workers.map(in_own_units, self.columns)

    def _degrees(self, centers: Floats, records: Values) -> list[Floats]:
        values = []
        for name, degrees in zip(self.names, to_degrees(centers), strict=True):
            known = records[name]
            if known.max() > 180:  # The input counts longitudes from 0 to 360.
                degrees = np.where(degrees < -_DEGREES_ERROR, degrees + 360, degrees)
            values.append(snapped(degrees, known, _DEGREES_ERROR, degrees))
        return values
