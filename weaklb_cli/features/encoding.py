"""The map between published columns and points. It holds no records and can be pickled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.features.digits import snapped
from weaklb_cli.features.kinds.category import Category
from weaklb_cli.features.kinds.column import Column
from weaklb_cli.features.kinds.number import Number
from weaklb_cli.geometry.space import (
    Space,
    coordinate_space,
    sphere_space,
    to_coordinates,
    to_degrees,
)
from weaklb_cli.workers import Workers

CENTER_ROW = "center_row"

# Each column's values, by its name, with a float per record or cluster.
Values = Mapping[str, Floats]

_CHUNK_ROWS = 16_384  # Small enough that turning columns into rows stays in the cache.
_DEGREES_ERROR = 1e-10  # About 0.01 mm: more than the way to the sphere and back can add.
_MEAN_ERROR = 1e-13  # Of a mean that is summed in other pieces, relative to it or to the unit.


@dataclass(frozen=True)
class Encoding:
    columns: tuple[Column, ...]  # In published order. For a matrix, only the number CENTER_ROW.
    metric: str = "euclidean"
    squared: bool = True

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def measured(self) -> list[Number]:
        """The columns whose values lie on a scale."""
        on_scales = [column for column in self.columns if isinstance(column, Number)]
        return [] if self.metric == "precomputed" else on_scales

    @property
    def coded(self) -> list[Category]:
        return [column for column in self.columns if isinstance(column, Category)]

    @cached_property
    def layout(self) -> Space:
        """A space without points."""
        return self._chunk_space(dict.fromkeys(self.names, np.empty(0)), slice(0))

    @cached_property
    def places(self) -> dict[str, range]:
        """Where each column stands in a point. On the sphere, both stand in all three."""
        places, start = {}, 0
        for column in sorted(self.columns, key=lambda column: column.is_coded):
            places[column.name] = range(start, start := start + len(column.axis_weights))
        return dict.fromkeys(places, range(3)) if self.metric == "haversine" else places

    def space(self, values: Values, workers: Workers | None = None) -> Space:
        """A point per record. For a matrix, the points alone: the distances are the caller's."""
        size = len(values[self.columns[0].name])
        points = np.empty((size, len(self.layout.caps)))

        def fill(start: int, stop: int) -> None:
            points[start:stop] = self._chunk_space(values, slice(start, stop)).points

        (workers or Workers()).map_ranges(fill, size, _CHUNK_ROWS)
        return self.layout.at(points)

    def read(self, published: pa.Table) -> Values:
        """Published values, with blanks as in the cost. Raises DataError for what cannot be one."""
        values = {}
        for column in self.columns:
            own = column.read(published)
            is_fill = np.isnan(own)
            if isinstance(column, Number) and column.unit < np.inf:
                is_fill |= np.abs(own - column.fill) <= _MEAN_ERROR * column.unit
            values[column.name] = np.where(is_fill, column.fill, own) if is_fill.any() else own
        return values

    def encode(self, published: pa.Table) -> Floats:
        """The points of published rows."""
        return self.space(self.read(published)).points

    def center_values(
        self, centers: Floats, center_rows: Ints | None, records: Values, workers: Workers
    ) -> dict[str, Floats]:
        """`center_rows` says which of `records` each center is, and is None for free centers."""
        if center_rows is not None:
            return {name: records[name][center_rows] for name in self.names}
        if self.metric == "haversine":
            return dict(zip(self.names, self._degrees(centers, records), strict=True))
        numbers, codes = to_coordinates(self.layout, centers)
        axes = [*numbers.T, *codes.T]

        def in_own_units(column: Column) -> Floats:
            own = [axes[place] for place in self.places[column.name]]
            return column.center_values(own, records[column.name])

        return dict(zip(self.names, workers.map(in_own_units, self.columns), strict=True))

    def to_table(self, values: Values, ends: Mapping[str, Sequence[Floats]] = {}) -> pa.Table:
        """`ends` are the least and greatest values of the members, for columns that use them."""
        if self.metric == "precomputed":
            return pa.table({CENTER_ROW: values[CENTER_ROW].astype(np.int64)})
        arrays = [own.publish(values[own.name], ends.get(own.name, ())) for own in self.columns]
        names = [name for own in self.columns for name in own.names]
        return pa.table([array for own in arrays for array in own], names=names)

    def _chunk_space(self, values: Values, rows: slice) -> Space:
        if self.metric == "haversine":
            return sphere_space(*(values[name][rows] for name in self.names), squared=self.squared)
        in_order = sorted(self.columns, key=lambda column: column.is_coded)
        axes = np.array(
            [axis for own in in_order for axis in own.coordinates(values[own.name][rows])]
        )
        weights = [weight for column in self.coded for weight in column.axis_weights]
        numbers = len(axes) - len(weights)
        return coordinate_space(
            axes[:numbers].T,
            axes[numbers:].T.astype(np.int64),
            np.array(weights, float),
            manhattan=self.metric == "manhattan",
            squared=self.squared,
        )

    def _degrees(self, centers: Floats, records: Values) -> list[Floats]:
        values = []
        for name, degrees in zip(self.names, to_degrees(centers), strict=True):
            known = records[name]
            if known.max() > 180:  # The input counts longitudes from 0 to 360.
                degrees = np.where(degrees < -_DEGREES_ERROR, degrees + 360, degrees)
            values.append(snapped(degrees, known, _DEGREES_ERROR, degrees))
        return values
