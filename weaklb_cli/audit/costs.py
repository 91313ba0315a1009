"""Cost and information loss, from records and published values in their own units.

This is plain numpy on purpose: it shares no distance code with the solver.
"""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.audit.links import Links
from weaklb_cli.features.column import CATEGORY, Column
from weaklb_cli.features.encoding import CENTER_ROW, Values
from weaklb_cli.features.features import Features
from weaklb_cli.geometry.space import EARTH_RADIUS_KM, MISMATCH

_CHUNK_LINKS = 32_768


@dataclass(frozen=True)
class Costs:
    cost: float
    squared_error: float
    total_squares: float  # The squared error of one representative for all records.

    @property
    def information_loss(self) -> float | None:
        return 100 * self.squared_error / self.total_squares if self.total_squares > 0 else None


def published_values(features: Features, representatives: pa.Table) -> Values:
    """In the units of `features.values`. Raises DataError for a value that cannot be one."""
    columns = features.encoding.columns
    return {column.name: column.from_arrow(representatives[column.name]) for column in columns}


def recount_costs(features: Features, links: Links, published: Values) -> Costs:
    cost = squared_error = 0.0
    for start in range(0, len(links.records), _CHUNK_LINKS):
        chunk = slice(start, start + _CHUNK_LINKS)
        amounts = links.amounts[chunk]
        lengths, squares = _lengths(
            features, published, links.records[chunk], links.clusters[chunk]
        )
        cost += float((amounts * (lengths**2 if features.encoding.squared else lengths)).sum())
        squared_error += float((amounts * squares).sum())
    return Costs(cost, squared_error, _total_squares(features))


def _lengths(
    features: Features, published: Values, records: Ints, clusters: Ints
) -> tuple[Floats, Floats]:
    """Each link's distance under the metric, and its squared error."""
    metric, columns = features.encoding.metric, features.encoding.columns
    if metric == "precomputed":
        centers = published[CENTER_ROW][clusters].astype(np.int64)
        return features.space.matrix[records, centers], np.zeros(len(records))
    real = (features.values[column.name][records] for column in columns)
    shown = (published[column.name][clusters] for column in columns)
    if metric == "haversine":
        half_chords = _haversine(*real, *shown)
        arcs = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chords, 1)))
        return arcs, 4 * EARTH_RADIUS_KM**2 * half_chords
    steps, squares = np.zeros(len(records)), np.zeros(len(records))
    for step in map(_steps, columns, real, shown):
        squares += step * step
        if metric == "manhattan":
            steps += np.abs(step)
    return steps if metric == "manhattan" else np.sqrt(squares), squares


def _steps(column: Column, real: Floats, shown: Floats) -> Floats:
    if column.kind == CATEGORY:
        return (real != shown) * (MISMATCH * column.weight)
    return (real - shown) / column.unit * column.weight


def _haversine(*degrees: Floats) -> Floats:
    """The square of half the chord between two places on the unit sphere."""
    north, east, other_north, other_east = degrees
    across = np.cos(np.radians(north)) * np.cos(np.radians(other_north))
    along = np.sin(np.radians(north - other_north) / 2) ** 2
    return along + across * np.sin(np.radians(east - other_east) / 2) ** 2


def _total_squares(features: Features) -> float:
    encoding = features.encoding
    values = [features.values[name] for name in encoding.names]
    if encoding.metric == "precomputed":
        return 0.0
    if encoding.metric == "haversine":
        north, east = map(np.radians, values)
        axes = (np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north))
        return EARTH_RADIUS_KM**2 * math.fsum(_squares_about_mean(axis - axis[0]) for axis in axes)
    return math.fsum(map(_column_squares, encoding.columns, values))


def _column_squares(column: Column, values: Floats) -> float:
    if column.kind == CATEGORY:
        others = len(values) - np.bincount(values.astype(np.int64)).max()
        return float(others * (MISMATCH * column.weight) ** 2)
    return _squares_about_mean(_steps(column, values, values[:1]))


def _squares_about_mean(values: Floats) -> float:
    """Callers subtract the first value, so that a constant gives exactly 0."""
    return float(values.var() * len(values))
