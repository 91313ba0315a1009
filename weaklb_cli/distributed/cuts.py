"""Space cut into boxes, the cells, that hold about equally many records."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from weaklb_cli.arrays import Flags, Floats, Ints
from weaklb_cli.geometry.space import Space, link_costs

_LEEWAY = 0.25  # A cut may move by this share of a side, so as to pass between different values.
_ALL_ROWS = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Cut:
    """Records up to the pivot go low: by `column`, then by the other columns, then by row.

    So any heap of ties can be halved, and the two sides still lie in closed boxes.
    """

    column: int
    pivot: Floats
    row: int
    low: "Region"
    high: "Region"

    @cached_property
    def cells(self) -> int:
        return count_cells(self.low) + count_cells(self.high)

    def is_low(self, points: Floats, rows: Ints, among: Ints) -> Flags:
        low, tied = np.zeros(len(among), bool), np.arange(len(among))
        for column in (self.column, *range(len(self.pivot))):
            values = points[among[tied], column]
            low[tied] = values < self.pivot[column]
            tied = tied[values == self.pivot[column]]
        low[tied] = rows[among[tied]] <= self.row
        return low


Region = Cut | None  # None is one cell. Cells are numbered from low to high.


def count_cells(region: Region) -> int:
    return region.cells if region else 1


def cut_space(space: Space, rows: Ints, cell_size: float) -> Region:
    """From a sample with ascending `rows`, of which each cell is to get about `cell_size`."""
    cells = round(space.size / cell_size)
    if min(cells, space.size) < 2:
        return None
    # Codes of categories lie further apart than they count.
    column = int(np.minimum(space.points.std(axis=0), space.caps / 2).argmax())
    order = np.lexsort([*space.points.T[::-1], space.points[:, column]])
    place, pivot, row = _choose_pivot(space.points[order], rows[order], column, cells)
    sides = [np.sort(side) for side in np.split(order, [place])]
    low, high = (cut_space(space.take(side), rows[side], cell_size) for side in sides)
    return Cut(column, pivot, row, low, high)


def _choose_pivot(points: Floats, rows: Ints, column: int, cells: int) -> tuple[int, Floats, int]:
    """How many of the sorted points go low. Equal ones stay together unless they are too many."""
    wanted = max(1, len(points) * (cells // 2) // cells)
    differs = points[1:] != points[:-1]
    for steps in (differs[:, column], differs.any(axis=1)):
        places = np.flatnonzero(steps) + 1
        if len(places := places[np.abs(places - wanted) <= _LEEWAY * wanted]):
            place = int(places[np.abs(places - wanted).argmin()])
            pivot = points[place - 1].copy()
            pivot[column] += (points[place, column] - pivot[column]) / 2
            return place, pivot, _ALL_ROWS
    return wanted, points[wanted - 1].copy(), int(rows[wanted - 1])


def find_cells(region: Region, points: Floats, rows: Ints) -> Ints:
    cells = np.empty(len(rows), np.int64)
    pending = [(region, 0, np.arange(len(rows)))]
    while pending:
        region, first, among = pending.pop()
        if region is None:
            cells[among] = first
        elif len(among):
            low = region.is_low(points, rows, among)
            pending.append((region.low, first, among[low]))
            pending.append((region.high, first + count_cells(region.low), among[~low]))
    return cells


def without_short_cells(region: Region, counts: Ints, least: int) -> Region:
    """A side with fewer than `least` records is given to the other, whose cells can only grow."""
    if region is None:
        return None
    low, high = np.split(counts, [count_cells(region.low)])
    if low.sum() < least:
        return without_short_cells(region.high, high, least)
    if high.sum() < least:
        return without_short_cells(region.low, low, least)
    return replace(
        region,
        low=without_short_cells(region.low, low, least),
        high=without_short_cells(region.high, high, least),
    )


def border_costs(region: Region, cell: int, space: Space) -> Floats:
    """For each record of a cell, a cost that no record outside the cell falls below.

    Such a record lies on or beyond one of the cuts that lead to the cell.
    """
    records = np.arange(space.size)
    return link_costs(space, records, _nearest_borders(region, cell, space), records)


def cells_below_borders(region: Region, cell: int, space: Space) -> Ints:
    """For each point of a cell, the cell on the low side of its nearest border."""
    below = np.nextafter(_nearest_borders(region, cell, space), -np.inf)
    return find_cells(region, below, np.zeros(space.size, np.int64))


def _nearest_borders(region: Region, cell: int, space: Space) -> Floats:
    """Each point moved onto the nearest of the cuts that lead to its cell."""
    borders, steps = space.points.copy(), np.full(space.size, np.inf)
    while region is not None:
        column, plane = region.column, region.pivot[region.column]
        step = np.minimum(np.abs(space.points[:, column] - plane), space.caps[column])
        nearer = np.flatnonzero(step < steps)
        steps[nearer], borders[nearer] = step[nearer], space.points[nearer]
        borders[nearer, column] = plane
        below = count_cells(region.low)
        region, cell = (region.low, cell) if cell < below else (region.high, cell - below)
    return borders
