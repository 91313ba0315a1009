"""Cost and information loss, from records and published values in their own units.

This is plain numpy on purpose: it shares no distance code with the solver.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from weaklb_cli.arrays import Floats, Ints
from weaklb_cli.audit.links import Links
from weaklb_cli.features.column import CATEGORY, Column
from weaklb_cli.features.encoding import CENTER_ROW, Values
from weaklb_cli.features.features import Features
from weaklb_cli.features.moments import Moments
from weaklb_cli.geometry.space import EARTH_RADIUS_KM, MISMATCH

_CHUNK_LINKS = 32_768


@dataclass(frozen=True)
class Costs:
    cost: float
    squared_error: float

    def merge(self, other: "Costs") -> "Costs":
        return Costs(self.cost + other.cost, self.squared_error + other.squared_error)

    def information_loss(self, variation: "Variation") -> float | None:
        total = variation.total_squares
        return 100 * self.squared_error / total if total > 0 else None


@dataclass(frozen=True)
class Variation:
    """How records differ from each other. That of disjoint records can be merged."""

    axes: list[Moments]  # In scaled units.
    categories: list[tuple[float, Counter[int]]]  # The cost of a mismatch; each code's records.

    @classmethod
    def of(cls, features: Features) -> "Variation":
        encoding = features.encoding
        values = [features.values[name] for name in encoding.names]
        if encoding.metric == "precomputed":
            return cls([], [])
        if encoding.metric == "haversine":
            north, east = map(np.radians, values)
            axes = (np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north))
            return cls([Moments.of(EARTH_RADIUS_KM * axis) for axis in axes], [])
        variation = cls([], [])
        for column, own in zip(encoding.columns, values, strict=True):
            if column.kind == CATEGORY:
                counts = Counter(dict(enumerate(np.bincount(own.astype(np.int64)).tolist())))
                variation.categories.append(((MISMATCH * column.weight) ** 2, counts))
            else:
                variation.axes.append(Moments.of(_steps(column, own, np.array(column.offset))))
        return variation

    def merge(self, other: "Variation") -> "Variation":
        pairs = zip(self.categories, other.categories, strict=True)
        categories = [(cost, counts + more) for (cost, counts), (_, more) in pairs]
        return Variation(list(map(Moments.merge, self.axes, other.axes)), categories)

    @property
    def total_squares(self) -> float:
        """The squared error of one representative for all records."""
        numbers = [axis.count * axis.deviation**2 for axis in self.axes if axis.low < axis.high]
        others = [cost * (own.total() - max(own.values())) for cost, own in self.categories]
        return math.fsum(numbers + others)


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
    return Costs(cost, squared_error)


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
