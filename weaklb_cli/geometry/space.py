"""Records as points, and the cost of joining two points, under every metric.

A point is a row of floats: numbers, then category codes, then padding. Centers are rows of the same
kind. A *gap* is the sum over columns that searches work with; the *cost* is the objective's value,
a distance or its square, and grows with the gap.
"""

import math
from typing import NamedTuple

import numpy as np

from weaklb_cli.arrays import Floats, Ints, as_floats, as_ints
from weaklb_cli.compiled import inlined, kernel
from weaklb_cli.geometry.lanes import ROW_LANES, fill_row, lane_sum, lesser, load_row, magnitude

EUCLIDEAN, MANHATTAN, HAVERSINE, PRECOMPUTED = range(4)
EARTH_RADIUS_KM = 6371.0088
MISMATCH = math.sqrt(2)  # Two random values of a standardized column differ by 2 when squared.


class Space(NamedTuple):
    points: Floats  # (records, padded width)
    caps: Floats  # The most that a column can differ by: finite for categories.
    matrix: Floats  # Distances if PRECOMPUTED, where a point holds only its row in this.
    numbers: int  # How many columns are numbers,
    columns: int  # and how many are numbers or categories.
    metric: int
    squared: bool

    @property
    def size(self) -> int:
        return len(self.points)

    @property
    def alpha(self) -> int:
        """The constant of the relaxed triangle inequality that costs obey."""
        return 2 if self.squared else 1

    @property
    def has_means(self) -> bool:
        """Whether the best center of a set is its mean."""
        return self.squared and self.metric == EUCLIDEAN

    def at(self, points: Floats) -> "Space":
        """Other points under the same metric."""
        return self._replace(points=as_floats(points))

    def take(self, rows: Ints) -> "Space":
        return self.at(np.take(self.points, rows, axis=0))


def coordinate_space(
    numbers: Floats,
    codes: Ints | None = None,
    category_weights: Floats | None = None,
    *,
    manhattan: bool = False,
    squared: bool,
) -> Space:
    """Scaled `numbers` and category `codes`, each with a row per record.

    Different codes are MISMATCH * weight apart. Weights are positive, and 1 unless given.
    """
    codes = np.empty((len(numbers), 0), np.int64) if codes is None else codes
    weights = np.ones(codes.shape[1]) if category_weights is None else category_weights
    first, columns = numbers.shape[1], numbers.shape[1] + codes.shape[1]
    width = max(1, -(-columns // ROW_LANES)) * ROW_LANES
    points, caps = np.zeros((len(numbers), width)), np.full(width, np.inf)
    caps[first:columns] = MISMATCH * weights
    points[:, :first] = numbers
    points[:, first:columns] = codes * _code_spacing(caps[first:columns])
    metric = MANHATTAN if manhattan else EUCLIDEAN
    return Space(points, caps, np.empty((0, 0)), first, columns, metric, squared)


def with_categories(space: Space, codes: Ints, distances: Floats) -> Space:
    """The same points with further categories, whose different codes are `distances` apart."""
    columns = space.columns + len(distances)
    width = -(-columns // ROW_LANES) * ROW_LANES
    points, caps = np.zeros((space.size, width)), np.full(width, np.inf)
    caps[:columns] = np.append(space.caps[: space.columns], distances)
    points[:, : space.columns] = space.points[:, : space.columns]
    points[:, space.columns : columns] = codes * _code_spacing(distances)
    return space._replace(points=points, caps=caps, columns=columns)


def to_coordinates(space: Space, points: Floats) -> tuple[Floats, Ints]:
    """The numbers and category codes of points in a `coordinate_space`."""
    categories = slice(space.numbers, space.columns)
    codes = np.rint(points[:, categories] / _code_spacing(space.caps[categories]))
    return points[:, : space.numbers], as_ints(codes)


def from_codes(space: Space, codes: Ints) -> Floats:
    """The category columns of points with these codes."""
    return codes * _code_spacing(space.caps[space.numbers : space.columns])


def _code_spacing(caps: Floats) -> Floats:
    # Beyond the cap, so that all different codes are exactly the cap apart.
    return 2 * caps


def sphere_space(latitudes: Floats, longitudes: Floats, *, squared: bool) -> Space:
    """Places on Earth, given in degrees, as vectors from its middle in km."""
    chords = coordinate_space(np.zeros((len(latitudes), 3)), squared=squared)
    _fill_directions(
        np.radians(latitudes, dtype=float), np.radians(longitudes, dtype=float), chords.points
    )
    return chords._replace(metric=HAVERSINE)


def to_degrees(points: Floats) -> tuple[Floats, Floats]:
    """The latitudes and longitudes of points in a `sphere_space`."""
    north, east = np.empty((2, len(points)))
    _fill_angles(as_floats(points), north, east)
    return np.degrees(north), np.degrees(east)


# These two are compiled because NumPy's own functions round by the processor's instructions.
@kernel
def _fill_directions(north: Floats, east: Floats, points: Floats) -> None:
    for row in range(len(points)):
        points[row, 0] = EARTH_RADIUS_KM * (math.cos(north[row]) * math.cos(east[row]))
        points[row, 1] = EARTH_RADIUS_KM * (math.cos(north[row]) * math.sin(east[row]))
        points[row, 2] = EARTH_RADIUS_KM * math.sin(north[row])


@kernel
def _fill_angles(points: Floats, north: Floats, east: Floats) -> None:
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        north[row], east[row] = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)


def with_matrix(rows: Space, distances: Floats) -> Space:
    """The points of `rows` hold only their row in the matrix."""
    return rows._replace(metric=PRECOMPUTED, matrix=as_floats(distances))


@inlined
def gap(space: Space, left: Floats, left_row: int, right: Floats, right_row: int) -> float:
    if space.metric == PRECOMPUTED:
        return space.matrix[int(left[left_row, 0]), int(right[right_row, 0])]
    width = len(space.caps)
    total = fill_row(0.0)
    for column in range(0, width, ROW_LANES):
        here = load_row(left, left_row * width + column)
        there = load_row(right, right_row * width + column)
        step = lesser(magnitude(here - there), load_row(space.caps, column))
        total = total + (step if space.metric == MANHATTAN else step * step)
    return lane_sum(total)


@inlined
def cost_of_gap(space: Space, value: float) -> float:
    if space.metric == EUCLIDEAN:
        return value if space.squared else math.sqrt(value)
    if space.metric == HAVERSINE:
        diameter = 2 * EARTH_RADIUS_KM
        value = diameter * math.asin(min(1.0, math.sqrt(value) / diameter))
    return value * value if space.squared else value


@inlined
def cost(space: Space, left: Floats, left_row: int, right: Floats, right_row: int) -> float:
    """The cost of joining `left[left_row]` to `right[right_row]`, for compiled code."""
    return cost_of_gap(space, gap(space, left, left_row, right, right_row))


def link_costs(space: Space, records: Ints, centers: Floats, clusters: Ints) -> Floats:
    """The cost of joining each of `records` to the matching one of `centers[clusters]`."""
    costs = np.empty(len(records))
    _fill_link_costs(space, as_ints(records), as_floats(centers), as_ints(clusters), costs)
    return costs


def cost_matrix(space: Space, centers: Floats) -> Floats:
    """All costs, as (centers, records). Only for inputs that are known to be small."""
    costs = np.empty((len(centers), space.size))
    records = np.arange(space.size)
    for center in range(len(centers)):
        costs[center] = link_costs(space, records, centers, np.full(space.size, center))
    return costs


@kernel
def _fill_link_costs(
    space: Space, records: Ints, centers: Floats, clusters: Ints, costs: Floats
) -> None:
    for link in range(len(records)):
        costs[link] = cost(space, space.points, records[link], centers, clusters[link])
